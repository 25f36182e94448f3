"""What the parsers of parameters, priors, operators and logs refuse."""

import pytest

from tests.product import SMALL, assert_refused, edit, small_with

X = '<parameter idref="x"/>'
PAIR = '<parameter value="1 2"/>'


def holding(opening, content=X):
    return f"<{opening}>{content}</{opening.split()[0]}>"


PARAMETERS = [
    ('<parameter value="1,5"/>', "'1,5' is not"),
    ('<parameter value="nan"/>', "must be numeric"),
    ('<parameter value="1_0"/>', "must be numeric"),
    ('<parameter value="1e999"/>', "must be numeric"),
    ('<parameter value=""/>', "must be numeric"),
    ('<parameter value="1 2" dimension="3"/>', "1 or 3 numbers, not 2"),
    ('<parameter dimension="2.5"/>', "a whole number"),
    ('<parameter dimension="1e12"/>', "a whole number from 1 to 1,280,000"),
    ('<parameter value="1 -2" lower="0"/>', "value 2 of <parameter> starts at -2, outside"),
    (holding("matrixParameter", X + PAIR), "has 2 values, but the first"),
    ("<matrixParameter/>", "needs a parameter"),
    ('<fastMatrixParameter rows="2"/>', "no 'columns' attribute"),
    (holding("diagonalMatrix", X + X), "takes only one parameter"),
]

PRIORS = [
    (holding('normalPrior mean="0" stdev="0"'), 'stdev="0" of <normalPrior> must be positive'),
    (holding('normalPrior mean="0 1" stdev="1"'), "a single number"),
    ('<normalPrior mean="0" stdev="1"/>', "needs a quantity"),
    (holding("oneOnXPrior", "<prior/>"), "<prior> cannot have a prior"),
    (holding('logNormalPrior mu="0" stdev="1"'), "mixes two forms"),
    (holding('logNormalPrior mean="1" stdev="1" meanInRealSpace="yes"'), "true or false"),
    (holding('gammaPrior shape="-1" scale="1"'), "must be positive"),
    (holding('inverseGammaPrior shape="1" scale="0"'), "must be positive"),
    (holding("exponentialPrior"), "no 'mean' attribute"),
    (holding('laplacePrior mean="0" scale="0"'), "must be positive"),
    (holding('uniformPrior lower="1" upper="1"'), "above the lower bound 1"),
    (holding('uniformPrior lower="0" upper="Infinity"'), 'upper="Infinity"'),
    (holding('betaPrior alpha="1" shapeB="1"'), "no 'beta' attribute"),
    (holding('dirichletPrior counts="1 1 1"', PAIR), "2 positive numbers"),
    ("<distributionLikelihood/>", "has no <data>"),
    (holding("normalDistributionModel", "<mean>0</mean><stdev>0</stdev>"), "<stdev> of"),
    (holding("normalDistributionModel", "<mean>0</mean><mean>1</mean>"), "more than one <mean>"),
    (holding("gammaDistributionModel", "<shape>1</shape>"), "has no <scale>"),
    (holding("exponentialDistributionModel", holding("mean", PAIR)), "2 values, but needs 1"),
    ('<logNormalDistributionModel meanInRealSpace="true" stdevInRealSpace="false"/>', "not supp"),
]

SCALE, WALK = 'scaleOperator weight="1"', 'randomWalkOperator weight="1" windowSize="1"'
EXCHANGE = 'deltaExchange weight="1" delta="1"'
OPERATORS = [
    ("<operators/>", "operator"),
    (holding('scaleOperator weight="-1" scaleFactor="0.5"'), "zero or more"),
    (holding(f'{SCALE} scaleFactor="1"'), "between 0 and 1"),
    (holding(f'{SCALE} scaleFactor="0.5"', '<parameter value="0"/>'), "scaling cannot move it"),
    (holding("upDownOperator", holding("up") + holding("down")), "twice"),
    ("<upDownOperator/>", "no values to move"),
    (holding(f'{WALK} boundaryCondition="log"'), "strictly inside finite bounds"),
    (holding(f'{WALK} boundaryCondition="bouncy"'), "'reflecting' or"),
    (holding(WALK, X + holding("updateIndex", '<parameter value="0"/>')), "selects no value"),
    (holding('uniformOperator weight="1"'), "no finite bounds"),
    (holding(EXCHANGE), "only one value"),
    (holding(f'{EXCHANGE} integer="true"', PAIR), 'integer="true"'),
    (holding(f'{EXCHANGE} parameterWeights="1 0"', PAIR), "2 positive numbers"),
]

LOGS = [
    ('<log logEvery="1"/>', "nothing to write"),
    (holding('log logEvery="0"'), "a whole number from 1"),
    (holding('log logEvery="1" fileName=" "'), "the name of a file"),
    (holding('log logEvery="1"', "<taxa/>"), "<taxa> has no values"),
    ('<report><property name="colour"/></report>', "must be 'timer'"),
]

REFUSED = PARAMETERS + PRIORS + OPERATORS + LOGS


@pytest.mark.parametrize(("element", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refused_element(element, cause):
    assert_refused(small_with(element), element, cause)


SECOND = '<mcmc chainLength="1"><joint idref="joint"/><operators idref="operators"/></mcmc>'
PRIOR = "<normalPrior...</normalPrior>"


@pytest.mark.parametrize(
    ("change", "marker", "cause"),
    [
        (('"1000"', '"1,000"'), "<mcmc", "must be numeric"),
        (('weight="1"', 'weight="0"'), "<operators", "every operator has weight zero"),
        (('<operators idref="operators"/>', ""), "<mcmc", "needs a"),
        (("</beast>", f"{SECOND}</beast>"), SECOND, "a second <mcmc>"),
        ((PRIOR, holding('oneOnXPrior id="p"') + '<oneOnXPrior idref="p"/>'), "<joint", "twice"),
        ((PRIOR, holding('dirichletPrior alpha="1"', PAIR)), "<dirichlet", "the values sum to 3"),
    ],
)
def test_refused_chain(change, marker, cause):
    assert_refused(edit(SMALL, *change), marker, cause)
