"""Effective sample size by Tracer's estimator, so that the two agree."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfa.arrays import Floats

MAX_LAG = 2000
DIRECT_STAGES = (1, 5, 13, 29, 61, 125)
"""Most sums end within a few lags, which are cheaper one by one than all together by FFT."""
BLOCK_VALUES = 2**16
"""Few enough to stay in the processor's cache."""


def after_burn_in(rows: Floats) -> Floats:
    """Drops what Tracer does from evenly spaced rows that begin at state 0: the first tenth."""
    return rows[max(len(rows) - 1, 0) // 10 :]


def effective_sizes(draws: Floats) -> Floats:
    """For each column; NaN for one that is constant or not finite."""
    count, width = draws.shape
    sizes = np.full(width, np.nan)
    if count < 2:
        return sizes
    block = max(BLOCK_VALUES // count, 1)
    for start in range(0, width, block):
        traces = np.array(draws[:, start : start + block].T, np.float64, order="C")
        least, most = traces.min(axis=1), traces.max(axis=1)
        scales = np.maximum(most, -least)
        varies = np.flatnonzero(np.isfinite(scales) & (least < most))
        if len(varies) < len(traces):
            traces = traces[varies]
        traces /= scales[varies, None]  # or else the squares might overflow
        traces -= traces.mean(axis=1, keepdims=True)
        sizes[start + varies] = _sizes(traces)
    return sizes


def _sizes(traces: Floats) -> Floats:
    """Autocovariances are added in pairs of lags, up to the first pair that is not positive."""
    count = traces.shape[1]
    end = (min(count - 1, MAX_LAG) - 1) | 1
    variances = np.vecdot(traces, traces) / count
    totals, unended = variances.copy(), np.arange(len(traces))
    for first, stop in pairwise([*(lag for lag in DIRECT_STAGES if lag < end), end]):
        lagged_sums = _direct_sums if stop <= DIRECT_STAGES[-1] else _sums_by_fft
        covariances = lagged_sums(traces, first, stop) / (count - np.arange(first, stop))
        pairs = covariances[:, ::2] + covariances[:, 1::2]
        counted = np.logical_and.accumulate(pairs > 0, axis=1)
        totals[unended] += 2 * np.sum(pairs, axis=1, where=counted)
        traces, unended = traces[counted[:, -1]], unended[counted[:, -1]]
        if not len(unended):
            break
    return np.asarray(count * variances / totals)


def _direct_sums(traces: Floats, first: int, stop: int) -> Floats:
    """Traces by lags: the sums of the products of values that lie so far apart."""
    padded = np.hstack([traces[:, first:], np.zeros((len(traces), stop - first - 1))])
    length = traces.shape[1] - first
    return np.asarray(np.vecdot(traces[:, None, :length], sliding_window_view(padded, length, 1)))


def _sums_by_fft(traces: Floats, first: int, stop: int) -> Floats:
    length = -(-(traces.shape[1] + stop) // 512) * 512
    spectra = np.fft.rfft(traces, length)
    return np.fft.irfft(spectra * spectra.conj(), length)[:, first:stop]
