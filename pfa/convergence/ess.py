"""Effective sample size by Tracer's estimator, so that the two agree."""

import numpy as np

from pfa.arrays import Flags, Floats

MAX_LAG = 2000
FIRST_LAGS = 16
BLOCK_VALUES = 2**19


def after_burn_in(rows: Floats) -> Floats:
    """Drops what Tracer does from evenly spaced rows that begin at state 0: the first tenth."""
    return rows[max(len(rows) - 1, 0) // 10 :]


def effective_sizes(draws: Floats) -> Floats:
    """For each column; NaN for one that is constant or not finite."""
    count, width = draws.shape
    sizes = np.full(width, np.nan)
    if count < 2:
        return sizes
    varies = np.flatnonzero(np.isfinite(draws).all(axis=0) & (draws != draws[0]).any(axis=0))
    block = max(BLOCK_VALUES // count, 1)
    for start in range(0, len(varies), block):
        columns = varies[start : start + block]
        sizes[columns] = _sizes(np.ascontiguousarray(draws[:, columns].T))
    return sizes


def _sizes(traces: Floats) -> Floats:
    count = traces.shape[1]
    lags = min(count - 1, MAX_LAG)
    traces /= np.abs(traces).max(axis=1, keepdims=True)
    traces -= traces.mean(axis=1, keepdims=True)
    # A well-mixed trace ends its sum within a few lags, which are cheaper taken directly.
    few = range(min(lags, FIRST_LAGS))
    direct = [np.einsum("ij,ij->i", traces[:, lag:], traces[:, : count - lag]) for lag in few]
    sizes, ended = _from_lagged_sums(np.stack(direct, axis=1), count)
    if lags > FIRST_LAGS and not ended.all():
        length = -(-(count + lags) // 1024) * 1024
        power = np.abs(np.fft.rfft(traces[~ended], length)) ** 2
        sizes[~ended], _ = _from_lagged_sums(np.fft.irfft(power, length)[:, :lags], count)
    return sizes


def _from_lagged_sums(sums: Floats, count: int) -> tuple[Floats, Flags]:
    """The sizes, and whether each sum ended at a pair of lags that was not positive."""
    covariances = sums / (count - np.arange(sums.shape[1]))
    pairs = covariances[:, 1:-1:2] + covariances[:, 2::2]
    counted = np.logical_and.accumulate(pairs > 0, axis=1)
    total = covariances[:, 0] + 2 * np.sum(pairs, axis=1, where=counted)
    return count * covariances[:, 0] / total, np.asarray(~counted.all(axis=1))
