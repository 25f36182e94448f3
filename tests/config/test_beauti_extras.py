"""What BEAUti X and the other operator mixes add to a file."""

import numpy as np
import pytest
from scipy import integrate

from pfa.convergence.ess import after_burn_in, effective_sizes
from tests.beauti import TREE_MODEL, Beauti, random_tree, ref, wrap
from tests.product import SMALL, assert_refused, edit, files, read_log, run

X = ref("x")


def test_default_file_of_beauti_x():
    analysis = Beauti(dated=True).tree_prior("constant")
    analysis.tree(random_tree(), "fixedHeightSubtreePruneRegraft").clock().sites("hky", rates="G")
    analysis.add("treeHeightStatistic", TREE_MODEL, id="rootHeight")
    run(analysis.xml(), "--prefix", "old.")
    intervals = wrap("intervals", wrap("treeIntervals", TREE_MODEL))
    checkpoint = '<logCheckpoint checkpointEvery="100" checkpointFinal="1000" fileName="a.chkpt"/>'
    text = edit(
        analysis.xml(),
        *("<populationTree>...</populationTree>", intervals),
        *('gammaCategories="4"', 'gammaCategories="4" discretization="quadrature"'),
        *("useAmbiguities=", 'usePreOrder="false" useAmbiguities='),
        *("</logTree>", f"</logTree>{checkpoint}"),
        *("</beast>", '<traceAnalysis fileName="a.log"/></beast>'),
    )
    notes = run(text).err
    assert all(word in notes for word in ("<logCheckpoint>", "quadrature", "<traceAnalysis>"))
    assert "a.chkpt" not in files()
    log = read_log("a.log")
    assert np.array_equal(log.rows, read_log("old.a.log").rows)
    assert np.array_equal(log["rootHeight"], log["treeModel.rootHeight"])


def test_adaptive_multivariate_operator_samples_the_prior():
    transforms = (
        wrap("transform", ref("rate"), type="log"),
        wrap("transform", X, type="none"),
        wrap("transform", ref("shares"), type="logConstrainedSum", sum=1.0),
    )
    tuning = {"scaleFactor": 1, "initial": 600, "burnin": 300, "beta": 0.05, "coefficient": 1}
    operator = wrap("adaptableVarianceMultivariateNormalOperator", *transforms, weight=3, **tuning)
    priors = wrap("exponentialPrior", ref("rate"), mean=2)
    priors += wrap("dirichletPrior", ref("shares"), counts="1 3")
    text = edit(
        SMALL,
        *(
            "<!-- more -->",
            '<parameter id="rate" lower="0"/><parameter id="shares" value=".5 .5"/>',
        ),
        *("<randomWalkOperator...</randomWalkOperator>", operator),
        *("</joint>", f"{priors}</joint>", "</log>", f"{ref('rate')}{ref('shares')}</log>"),
    )
    run(text, "--chain-length", 100_000)
    draws = after_burn_in(read_log("small.log").columns(["x", "rate", "shares1"]))
    errors = draws.std(axis=0) / np.sqrt(effective_sizes(draws))
    assert np.all(np.abs(draws.mean(axis=0) - [0, 2, 0.25]) < 4.5 * errors)


@pytest.mark.parametrize(
    "prior",
    [
        'normalPrior mean="1" stdev="2"',
        'logNormalPrior mu="0.3" sigma="0.7" offset="0.1"',
        'logNormalPrior mean="1" stdev="0.7"',
        'gammaPrior shape="2" scale="0.4"',
        'invgammaPrior shape="3" scale="2"',
        'laplacePrior mean="0.2" scale="0.5"',
        'betaPrior shape="2" shapeB="3"',
        'uniformPrior lower="0.1" upper="0.8"',
    ],
)
@pytest.mark.parametrize("upper", ["", 'upper="0.7"'])
def test_truncated_prior_integrates_to_one(prior, upper):
    cut = f'<truncated lower="0.3" {upper}><{prior}>{X}</{prior.split()[0]}></truncated>'
    run(edit(SMALL, "<normalPrior...</normalPrior>", cut), "--chain-length", 30_000)
    log = read_log("small.log")
    values, first = np.unique(log["x"], return_index=True)
    assert 0.3 <= values[0] < values[-1] <= (0.7 if upper else np.inf)
    assert integrate.trapezoid(np.exp(log["joint"][first]), values) == pytest.approx(1, abs=0.02)


def test_truncation_that_leaves_nothing():
    cut = wrap("truncated", wrap("exponentialPrior", X, mean=1), upper=-1)
    assert_refused(edit(SMALL, "<normalPrior...</normalPrior>", cut), "<truncated", "has no mass")
