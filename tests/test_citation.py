import pfa
from tests.product import ROOT


def test_the_citation_names_this_version():
    assert f"version: {pfa.__version__}" in (ROOT / "CITATION.cff").read_text().splitlines()
