"""BEAST's spelling of diffusion models: what is refused, and what means the same."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.product import assert_refused, check, edit, pfa, run, save
from tests.support.diffusions import Coding, Diffused, diffusion_xml, standard_operators
from tests.support.engine import Engine
from tests.support.markup import tag, walk
from tests.support.tree_xml import TREE, TREE_OPERATORS
from tests.support.trees import ladder

SEEN = np.ones((3, 2), bool)
PROBLEM = Diffused(ladder([0.4, 0.7, 1.0], [0.6]), Coding((1, 2)), SEEN, SEEN, extra_freedom=0)
COINCIDENT = replace(PROBLEM, tree=ladder([0, 0, 1.0], [0.6]))
START = {
    "precision": np.array([[2.0, 0.5], [0.5, 1.0]]),
    "data": np.array([[1.5, 0.5], [0.25, 0.75], [-1.0, -0.5]]),
    "levels": np.array([[-1, 1], [-1, 1], [-1, 0]]),
}
SCALE = "<scaleMatrix>...</scaleMatrix>"


def xml_of(problem=PROBLEM, *more, **changes):
    return diffusion_xml(problem, START | changes, [*standard_operators(problem).values(), *more])


def scale_matrix(*rows):
    listed = "".join(f'<parameter value="{row}"/>' for row in rows)
    return f"<scaleMatrix><matrixParameter>{listed}</matrixParameter></scaleMatrix>"


@pytest.mark.parametrize(
    ("change", "marker", "cause"),
    [
        (('df="2"', 'df="1"'), "df=", "is improper: a matrix of order 2 needs more than 1"),
        (('df="2"', 'nonInformative="true"'), "nonInf", "is improper"),
        ((SCALE, scale_matrix("1 2", "2 1")), "<scaleM", "scale matrix is not positive definite"),
        ((SCALE, scale_matrix("1 1", "1 1")), "<scaleM", "scale matrix is not positive definite"),
        ((SCALE, scale_matrix("1 0.5", "0 1")), "<scaleM", "row 1 has 0.5 in column 2"),
        ((SCALE, scale_matrix("1")), "<scaleM", "has order 1"),
        ((SCALE, scale_matrix("1 0")), "<scaleM", "is not square"),
        (('"2 0.5"', '"0.1 0.5"'), 'id="precision"', "precision matrix is not positive definite"),
        (("<mask>...</mask>", ""), "<latentLiabilityG", "would overwrite the continuous trait 1"),
        (('value="0 1"', 'value="0 0"'), "<mask", "leaves out the discrete trait 2"),
        (('"2 0.5"', '"2 0.5" lower="0"'), "<precisionGibbs", "within its bounds"),
        (
            ('"prior"><multivariateWishartPrior...</multivariateWishartPrior>', '"prior">'),
            "<precisionGibbs",
            "which is not in the posterior",
        ),
    ],
)
def test_refusal(change, marker, cause):
    assert_refused(edit(xml_of(), *change), marker, cause)


def test_a_proposal_on_the_matrix_is_refused():
    assert_refused(xml_of(PROBLEM, walk("precision")), "<randomWalk", "would not keep")


@pytest.mark.parametrize("trait", [1, 2])
def test_tips_at_distance_zero_must_agree(trait):
    data, levels = START["data"].copy(), START["levels"].copy()
    if trait == 2:
        data[1], levels[1, 1] = (1.5, -0.5), 0
    outcome = pfa("check", save(xml_of(COINCIDENT, data=data, levels=levels)))
    [(_, cause, _)] = outcome.problems
    assert f"'t0' and 't1' are at distance zero on the tree but differ in trait {trait}" in cause


def test_tips_at_distance_zero_pool_their_cells():
    gaps = np.array([[True, False], [False, True], [True, True]])
    pooled = START["data"].copy()
    pooled[0, 1] = pooled[1, 1]
    first = np.array([[True, True], [False, False], [True, True]])
    apart, together = (
        Engine(xml_of(replace(COINCIDENT, given=given), data=data)).trace(["precision"], 50)
        for given, data in ((gaps, START["data"]), (first, pooled))
    )
    assert np.array_equal(apart["precision"], together["precision"])


def test_the_newer_spelling_is_the_same_chain():
    older = xml_of()
    newer = edit(
        older.replace("multivariateTraitLikelihood", "traitDataLikelihood"),
        '<precisionGibbsOperator weight="1">...</traitDataLikelihood>',
        '<precisionGibbsOperator weight="1"><wishartStatistics traitName="data">'
        '<traitDataLikelihood idref="model"/></wishartStatistics>',
        "latentLiabilityGibbsOperator",
        "newLatentLiabilityGibbsOperator",
    )
    first, second = (Engine(xml).trace(["joint"], 50)["joint"] for xml in (older, newer))
    assert np.ptp(first) > 1
    assert np.array_equal(first, second)


def test_check_describes_the_model():
    shown = check(xml_of()).out
    assert "Traits: 1 continuous, 1 binary; 0 of 6 cells missing." in shown
    assert "the precision matrix is 2 by 2, with a Wishart prior (df = 2)" in shown


def short_diffusion(table, tree, **attributes):
    save(table, "t.csv")
    columns = "".join(tag("column", name=name, continuous=True) for name in "xy")
    model = tag(
        "diffusionAnalysis", tree, tag("traitTable", columns, fileName="t.csv"), **attributes
    )
    return tag("beast", tag("chain", model))


def test_equal_weights_of_trees_need_complete_continuous_traits():
    save("((a:1,b:1):1,c:2);\n((a:1,c:1):1,b:2);", "t.trees")
    table, trees = "taxon,x,y\na,1,2\nb,3,5\nc,4,1\n", tag("treeFile", fileName="t.trees")
    check(short_diffusion(table, trees, treeWeights="equal"))
    gapped = table.replace("3,5", "3,NA")
    check(short_diffusion(gapped, trees))
    assert_refused(
        short_diffusion(gapped, trees, treeWeights="equal"), "<diffusionA", "cannot weigh"
    )


def test_identical_taxa_on_an_inferred_tree():
    save(">a\nACGT\n>b\nACGA\n>c\nTCGA\n", "t.fasta")
    sequences = tag("sequenceAnalysis", tag("sequenceFile", fileName="t.fasta"))
    xml = short_diffusion("taxon,x,y\na,1,2\nb,4,1\nc,1,2\n", sequences)
    outcome = check(xml)
    assert "'a', 'c' have the same traits" in outcome.out + outcome.err

    problem = replace(PROBLEM, coding=Coding((1, 1)))
    alone = xml_of(problem, TREE_OPERATORS["narrow"], data=np.array([[1, 2], [4, 1], [1, 2.0]]))
    assert_refused(alone, "<multivariateTraitLikelihood id", "'t0', 't2' have the same traits")


def test_cells_that_nothing_draws_stay_out_of_the_tree_log():
    gaps = np.array([[True, False], [True, True], [True, True]])
    problem = replace(PROBLEM, coding=Coding((1, 1)), given=gaps)
    log = tag("logTree", TREE, fileName="a.trees", logEvery=1) + "</mcmc>"
    run(edit(xml_of(problem), "</mcmc>", log))
    assert "traits={" in Path("a.trees").read_text()
    fixed = edit(diffusion_xml(problem, START, [walk("kappa0")]), "</mcmc>", log)
    assert "tree logs will not hold the traits" in run(fixed, "--overwrite").err
    assert "traits={" not in Path("a.trees").read_text()


def test_with_no_data_the_chain_runs_at_the_prior_end_of_the_path():
    engine = Engine(xml_of(replace(PROBLEM, given=~SEEN), levels=np.full((3, 2), -1)))
    engine.state.set_beta(0.0)
    draws = engine.trace(["precision"], 4000, every=4)["precision"]
    assert draws.mean(axis=0) == pytest.approx(PROBLEM.freedom * PROBLEM.scale.ravel(), abs=0.15)
