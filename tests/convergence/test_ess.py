import numpy as np
import pytest
from scipy.signal import lfilter

from pfa.convergence import ess
from pfa.convergence.ess import after_burn_in, effective_sizes


def tracer_ess(trace):
    """Tracer's rule, one lag at a time."""
    count, centred = len(trace), trace - trace.mean()

    def covariance(lag):
        return centred[: count - lag] @ centred[lag:] / (count - lag)

    total = covariance(0)
    for lag in range(2, min(count - 1, 2000), 2):
        pair = covariance(lag - 1) + covariance(lag)
        if pair <= 0:
            break
        total += 2 * pair
    return count * covariance(0) / total


def autoregressive(count, correlations, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([lfilter([1], [1, -r], rng.normal(size=count)) for r in correlations])


@pytest.mark.parametrize(
    "count", [2, 3, 4, 5, 6, 7, 14, 15, 100, 126, 127, 128, 1025, 2001, 2002, 9001]
)
def test_equals_tracers_rule(count):
    draws = autoregressive(count, [-0.8, 0, 0.3, 0.6, 0.8, 0.9, 0.99, 1] * 3, seed=count)
    draws = np.column_stack([draws, np.arange(count)])  # a trend runs into the cap on lags
    np.testing.assert_allclose(effective_sizes(draws), list(map(tracer_ess, draws.T)), rtol=1e-8)


def test_is_near_the_theory():
    [size] = effective_sizes(autoregressive(200_000, [0.8]))
    assert size == pytest.approx(200_000 * 0.2 / 1.8, rel=0.1)


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (-1, 1e7)])
def test_ignores_units(scale, shift):
    draws = autoregressive(500, [0.5, 0.95])
    np.testing.assert_allclose(effective_sizes(draws * scale + shift), effective_sizes(draws), 1e-6)


def test_constant_and_non_finite_columns_have_none(monkeypatch):
    monkeypatch.setattr(ess, "BLOCK_VALUES", 200)
    draws = autoregressive(100, [0.5] * 8)
    draws[:, 0], draws[5, 3], draws[7, 4] = 0.1, np.nan, np.inf
    before = draws.copy()
    expected = [np.nan if j in (0, 3, 4) else tracer_ess(draws[:, j]) for j in range(8)]
    np.testing.assert_allclose(effective_sizes(draws), expected)
    np.testing.assert_array_equal(draws, before)
    assert np.isnan(effective_sizes(draws[:1])).all()


@pytest.mark.parametrize("step", [1, 7, 1000])
@pytest.mark.parametrize("count", [1, 10, 11, 1000, 1001])
def test_burn_in_is_a_tenth_of_the_last_state(count, step):
    states = step * np.arange(count)
    assert np.array_equal(after_burn_in(states), states[states[-1] // 10 // step :])
