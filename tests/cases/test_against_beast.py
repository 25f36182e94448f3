"""The same simulated files in pfa and in a live BEAST: the columns, and their values at state 0."""

from pathlib import Path

import pytest

from tests.beauti import (
    LADDER,
    TREE_MODEL,
    Beauti,
    newick,
    plain,
    random_tree,
    ref,
    user_tree,
    wrap,
)
from tests.product import ROOT, beast_tool, finish, read_log, read_trees, run, save, start

NORMAL = '<normalPrior mean="5.0" stdev="0.5">{}</normalPrior>'
UNIFORM = '<uniformPrior lower="4.9" upper="5.1">{}</uniformPrior>'
CLADE = wrap("clade", ref("group", "taxa"), height=5.0)


def with_every_birth_death_type(analysis):
    for kind in ("UNSCALED", "TIMESONLY", "ORIENTED", "LABELED"):
        parts = {"birthMinusDeathRate": 0.3, "relativeDeathRate": 0.6, "sampleProbability": 0.2}
        values = [wrap(tag, wrap("parameter", value=value)) for tag, value in parts.items()]
        model = wrap(
            "model", wrap("birthDeathModel", *values, id=f"{kind}.model", type=kind, units="years")
        )
        analysis.add("speciationLikelihood", model, wrap("speciesTree", TREE_MODEL), id=kind)
    return analysis


GIVEN_TREES = {
    "JC, constant size, tip dates": Beauti(dated=True)
    .tree_prior("constant")
    .tree(user_tree())
    .clock()
    .sites("jc", ambiguities=True),
    "HKY+G+I, growth rate, tip dates, calibration": Beauti(dated=True)
    .tree_prior("growthRate")
    .tree(user_tree(LADDER, CLADE, height=12.0), "subtreeJump")
    .calibration(NORMAL)
    .clock()
    .sites("hky", rates="GI"),
    "GTR+G on 1+2+3, doubling time, tip dates": Beauti(dated=True)
    .tree_prior("doublingTime")
    .tree(newick())
    .clock()
    .sites("gtr", "123", rates="G", ambiguities=True),
    "classic GTR+I on (1+2)+3, Yule": Beauti()
    .tree_prior("yule")
    .tree(newick(rescaleHeight=4))
    .clock()
    .sites("classic gtr", ("12", "3"), rates="I", nu=False),
    "empirical HKY on (1+2)+3, birth-death": with_every_birth_death_type(
        Beauti()
        .tree_prior("birthDeath")
        .tree(newick())
        .clock()
        .sites("hky", ("12", "3"), empirical=True)
    ),
    "relaxed clock": Beauti()
    .tree_prior("yule")
    .tree(newick(LADDER))
    .clock(relaxed=True)
    .sites("hky", rates="G"),
}


def start_in_both(text):
    run(text)
    beast_tool("beast-mcmc", "-seed", 1, "-threads", 1, "-prefix", "beast.", "a.xml")
    lines = Path("beast.a.log").read_text().splitlines()
    labels, row = [line.split()[1:] for line in lines if not line.startswith("#")][:2]
    ours = read_log("a.log")
    assert ours.labels == labels
    return [dict(zip(labels, map(float, values), strict=True)) for values in (ours.rows[0], row)]


@pytest.mark.parametrize("name", GIVEN_TREES)
def test_start_on_a_given_tree(name):
    ours, theirs = start_in_both(GIVEN_TREES[name].xml())
    assert ours == pytest.approx(theirs, rel=1e-7)
    assert len(read_trees("a.trees")) == len(read_trees("beast.a.trees"))


def test_random_start_keeps_its_calibrations():
    analysis = Beauti().tree_prior("yule").tree(random_tree(5.0, height=8.0)).calibration(UNIFORM)
    ours, theirs = start_in_both(analysis.clock().sites("hky").xml())
    assert ours["tmrca(group)"] == theirs["tmrca(group)"] == 5
    assert ours["treeModel.rootHeight"] == 8


def test_short_posteriors_agree():
    beast_tool("beast-mcmc", "-version")
    script = ROOT / "scripts" / "compare_posteriors.py"
    options = "--chain-length", 30_000, "--limit", 5
    outcome = finish(start(script, save(plain().xml()), *options))
    assert outcome.code == 0, outcome.out + outcome.err
    assert "  kappa\n" in outcome.out
    assert "a.trees" in outcome.out
