"""Relabelled loadings and factors are those that made the data."""

import numpy as np
import pytest

from tests.product import INTEGRATED, edit, read_log, run, succeed
from tests.summary.analyses import draw_traits, numbers, summarize, table, write_analysis, write_log
from tests.support.trees import random_tree

TRUTHS = {
    "one factor": [[1.0, -0.8, 0.6, 1.2, -1.0]],
    "one factor, first trait idle": [[0.0, 1.0, -0.8, 0.6, 1.2]],
    "two factors": [[1.2, 0.5, -0.9, 0.0, 1.0, -0.5], [0.0, 1.0, 0.7, -1.2, 0.3, 0.9]],
    "two factors, first trait idle": [[0, 1.2, -1, 0.9, 0, 0, 0], [0, 0, 0, 0, 1.1, 1, -0.9]],
}


def fitted(truth, *, model=""):
    """The true loadings on the model's scale, and the true factors, after a run."""
    rng = np.random.default_rng(4)
    tree = random_tree(rng, 150)
    factors, traits = draw_traits(rng, tree, truth, 0.25)
    write_analysis(tree, traits, len(truth), model=model, chain=(600, 2))
    succeed("run", "a.xml", "--seed", 1)
    # With so many taxa the chain seldom crosses to a mirror image, so each draw is sent to one.
    log = read_log("a.log")
    flips = rng.choice([-1, 1], (len(log.rows), len(truth)))
    log.rows[:, 3 : 3 + truth.size] *= np.repeat(flips, truth.shape[1], axis=1)
    log.rows[:, -factors.size :] *= np.tile(flips, len(factors))
    write_log("a.log", log.labels, log.states, log.rows)
    return truth / np.std(list(traits.values()), axis=1, ddof=1), factors


@pytest.mark.parametrize("name", TRUTHS)
def test_the_truth_is_recovered_with_its_signs(name):
    truth, factors = fitted(np.array(TRUTHS[name]))
    notes = summarize().err
    found = numbers("loadings.csv").reshape(truth.shape)
    lower, upper = (numbers("loadings.csv", end).reshape(truth.shape) for end in ("lower", "upper"))
    assert np.abs(found - truth).max() < 0.2 * np.abs(truth).max()
    assert np.mean((lower <= truth) & (truth <= upper)) >= 0.75
    signs = numbers("loadings.csv", "sign_probability").reshape(truth.shape)
    assert signs[np.abs(TRUTHS[name]) >= 0.8].min() > 0.99
    tips = numbers("factors.csv").reshape(factors.shape)
    assert all(np.corrcoef(pair)[0, 1] > 0.9 for pair in zip(tips.T, factors.T, strict=True))
    assert ("were rotated" in notes) == (name == "two factors, first trait idle")
    if name == "two factors":
        assert table("loadings.csv")[6]["upper"] == "0"
        assert np.isnan(signs[1, 0])


def test_signs_alone_blur_factors_that_no_first_trait_holds():
    truth, _ = fitted(np.array(TRUTHS["two factors, first trait idle"]))
    summarize("--align", "signs")
    found = numbers("loadings.csv").reshape(truth.shape)
    assert found[1, 0] == 0
    assert np.sum(found**2) < 0.7 * np.sum(truth**2)


def test_unconstrained_loadings_are_put_on_their_principal_axes():
    truth, _ = fitted(np.array(TRUTHS["two factors"]) * [[2], [0.7]], model='sparsity="none"')
    summarize()
    _, sizes, axes = np.linalg.svd(truth, full_matrices=False)
    found, expected = numbers("loadings.csv").reshape(truth.shape), sizes[:, None] * axes
    expected *= np.sign(np.sum(found * expected, axis=1, keepdims=True))
    assert np.abs(found - expected).max() < 0.2 * np.abs(expected).max()


@pytest.mark.parametrize("align", ["signs", "rotation"])
def test_the_aligned_log_keeps_every_product_of_factors_and_loadings(align):
    fitted(np.array(TRUTHS["two factors"]))
    summarize("--align", align)
    logs = read_log("a.log"), read_log("out/aligned.log")
    assert (logs[0].labels, logs[0].states) == (logs[1].labels, logs[1].states)
    drawn, aligned = (
        log.rows[:, -300:].reshape(-1, 150, 2) @ log.rows[:, 3:15].reshape(-1, 2, 6) for log in logs
    )
    np.testing.assert_allclose(aligned, drawn, atol=1e-9)
    assert np.array_equal(logs[0].rows[:, 15:21], logs[1].rows[:, 15:21])
    assert logs[0]["L2.x1"][30:].min() < 0 < logs[1]["L2.x1"][30:].min()
    assert numbers("loadings.csv") == pytest.approx(logs[1].rows[30:, 3:15].mean(axis=0))


def test_signs_that_the_prior_sets_are_left_alone():
    run(edit(INTEGRATED, 'id="L.prior" mean="0"', 'id="L.prior" mean="-1"'), "--chain-length", 1000)
    assert "left as drawn" in summarize().out
    assert np.array_equal(read_log("integrated.log").rows, read_log("out/aligned.log").rows)
