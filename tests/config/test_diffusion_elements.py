"""BEAST's spelling of diffusion models: what is refused, and what means the same."""

from dataclasses import replace

import numpy as np
import pytest

from tests.product import assert_refused, check, edit, pfa, save
from tests.support.diffusions import Coding, Diffused, diffusion_xml, standard_operators
from tests.support.engine import Engine
from tests.support.markup import walk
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
