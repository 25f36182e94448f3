"""What `pfa check` says."""

import re
from pathlib import Path

import pytest

from tests.product import (
    INTEGRATED,
    SAMPLED,
    SMALL,
    assert_refused,
    check,
    edit,
    files,
    read_log,
    run,
    save,
    succeed,
)


def test_writes_nothing():
    save(INTEGRATED)
    save("earlier results", "integrated.log")
    before = files()
    out = check(INTEGRATED).out
    assert files() == before
    assert re.search(r"integrated.log: 2,001 rows.*\(exists: needs --overwrite\)\n", out)
    assert "  integrated.ops\n" in out


def test_describes_the_data():
    assert check(INTEGRATED).out.splitlines()[:3] == [
        "Tree: 24 taxa, root to tip 11.05.",
        "Traits: 5 continuous, 1 binary, 1 ordinal; 9 of 168 cells missing.",
        "Factors: 2, with triangular loadings.",
    ]


def test_predicts_the_run():
    options = ("--chain-length", 3000, "--log-every", 10, "--prefix", "p_")
    out = check(SAMPLED, *options).out
    run(SAMPLED, *options)
    log = read_log("p_sampled.log")
    for label in ("joint", "prior", "likelihood"):
        stated = re.search(rf"^ +{label} +(\S+)$", out, re.M)[1]
        assert float(stated) == pytest.approx(log[label][0], abs=1e-6)
    rows, size = re.search(r"p_sampled.log: (\d+) rows, about (\S+) kB", out).groups()
    assert int(rows) == len(log.states)
    assert 1000 * float(size) == pytest.approx(Path("p_sampled.log").stat().st_size, rel=0.25)


def test_file_name_that_is_not_text_is_shown_all_the_same():
    assert succeed("check", save(SMALL, "a\udcff.xml")).out.endswith("a?.xml is ready to run.\n")


def test_finds_an_output_folder_that_does_not_exist():
    assert_refused(edit(SMALL, "small.log", "results/small.log"), "<log", "results/small.log")


def test_names_the_added_moves_unless_as_written():
    assert "scaleAndShear, rotate, rescaleLatent" in check(SAMPLED).out
    assert "Moves:" not in check(SAMPLED, "--as-written").out


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (('mean="0"', 'mean="1"'), "moves are off, because the prior mean of the loadings"),
        (('<parameter value="0 0"', '<parameter value="1 0"'), "prior mean at the root"),
        (('value="0 1 0', 'value="2 1 0'), "below the diagonal keep their starting values"),
        (("<factorTreeGibbs...</factorTreeGibbsOperator>", ""), "no operator samples the factors"),
        (("<latentFactorLia...GibbsOperator>", ""), "no operator samples the latent values"),
        (("<loadingsGibbs...</loadingsGibbsOperator>", ""), "no operator samples the loadings"),
        (
            ("<scaleOperator...</scaleOperator>", ""),
            "no operator samples the cut-points of trait 6",
        ),
        (("<exponentialPrior...</exponentialPrior>", ""), "trait 6 are sampled with no prior"),
        (
            ("<latentFactorModelPrecisionOp...</latentFactorModelPrecisionOperator>", ""),
            "no operator samples the residual precision of traits 1, 2, 3, 4, 5,",
        ),
        (('logEvery="50"', 'logEvery="900000"'), "sampled.log will hold only the start"),
        (("0 0 0 0 0 0 ?", "0 0 0 0 0 0 1"), "have a level but a missing latent value"),
        (("(((sp01", "((sp01", "6.63):2.14", "6.63"), "is the tree unrooted?"),
        (('usingHeights="true"', "", "sp01:3.98", "sp01:2"), "tips are moved by up to 1.98"),
        (
            ('0.75"><parameter idref="cutpoint"', '0.75"><parameter value="1"'),
            "nothing in the post",
        ),
    ],
)
def test_notes(change, note):
    assert re.search(f"^Note: .*{re.escape(note)}", check(edit(SAMPLED, *change)).out, re.M)
