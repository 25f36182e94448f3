"""`pfa init` on unordered traits, and its hint about NEXUS files."""

from pathlib import Path

import pytest

import pfa as api
from tests.product import pfa, succeed
from tests.summary.analyses import simulate, small_table


def test_the_commonest_level_comes_first_unless_they_are_listed():
    Path("t.csv").write_text("taxon,x,diet\na,1,seeds\nb,2,fruit\nc,3,seeds\nd,5,ants\ne,4,NA\n")
    Path("t.nwk").write_text("((a:1,b:1):1,((c:1,d:1):0.5,e:1.5):0.5);")
    common = "init", "t.csv", "--tree", "t.nwk", "-o", "a.xml", "--overwrite"
    assert "--categorical diet" in pfa(*common).err
    assert "seeds (2), ants (1), fruit (1)" in succeed(*common, "--categorical", "diet").out
    shown = succeed(*common, "--categorical", "diet=fruit,seeds,ants").out
    assert "fruit (1), seeds (2), ants (1)" in shown
    assert "1 continuous, 1 unordered, standardised; 1 of 10 cells missing" in shown
    assert "repeats" not in shown
    both = pfa(*common, "--categorical", "diet", "--ordinal", "diet=fruit,seeds,ants")
    assert "also given to --ordinal" in both.err


@pytest.mark.parametrize(
    "codes", [["0,5", "1,5", "2"], ["0.1", "0.30000000000000004", "12345678901234568"]]
)
def test_numbers_with_fractions_can_be_unordered_levels(codes):
    small_table(["dose", *codes * 2])
    common = "init", "data/traits.csv", "--tree", "data/tree.nwk", "-o", "a.xml"
    shown = succeed(*common, "--categorical", "dose").out
    assert f"{codes[0]} (2), {codes[1]} (2)" in shown


def test_a_measurement_is_not_taken_as_unordered():
    simulate("factors", "--continuous", 2)
    Path("few.csv").write_text("\n".join(Path("data/traits.csv").read_text().splitlines()[:21]))
    common = "init", "few.csv", "--tree", "data/tree.nwk", "-o", "a.xml", "--allow-unmatched"
    assert "20 different values, like a measurement" in pfa(*common, "--categorical", "trait1").err


def test_python_lists_keep_levels_with_commas_whole(capsys):
    small_table(["diet", *["nuts, seeds", "fruit", "ants"] * 2], ["zone", *"ppqqrp"])
    levels = {"diet": ["fruit", "nuts, seeds", "ants"], "zone": None}
    api.init("data/traits.csv", "a.xml", tree="data/tree.nwk", categorical=levels)
    shown = capsys.readouterr().out
    assert "fruit (2), nuts, seeds (2), ants (2)" in shown
    assert "p (3), q (2), r (1)" in shown


def test_a_nexus_file_without_a_tree_option_gets_a_hint():
    assert "name it again after --tree" in pfa("init", "all.nex", "-o", "a.xml").err
    assert "NEXUS" not in pfa("init", "traits.csv", "-o", "a.xml").err
