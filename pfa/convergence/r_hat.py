"""Whether chains agree: the rank-normalised split R-hat of Vehtari et al. (2021)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pfa.arrays import Floats
from pfa.convergence.ess import BLOCK_VALUES

GOOD_R_HAT = 1.05
"""Chance alone passes the customary 1.01 when ESS is a few hundred and columns are many."""
FEWEST_DRAWS = 4


def r_hats(chains: Sequence[Floats]) -> Floats:
    """For each column of chains of draws by columns; NaN for one that is constant or not finite.

    Each chain is split in two, so one is enough. Longer chains are thinned to the shortest.
    """
    shortest, width = min(map(len, chains)), chains[0].shape[1]
    values = np.full(width, np.nan)
    if shortest < FEWEST_DRAWS:
        return values
    count = shortest - shortest % 2
    block = max(BLOCK_VALUES // (count * len(chains)), 1)
    for start in range(0, width, block):
        traces = np.hstack(
            [
                chain[np.arange(count) * len(chain) // count, start : start + block].T
                for chain in chains
            ]
        )
        varies = np.isfinite(traces).all(axis=1) & (traces != traces[:, :1]).any(axis=1)
        traces = traces[varies]
        spreads = np.abs(traces - np.median(traces, axis=1, keepdims=True))
        bulk, tails = (_ratios(_normal_scores(each), count // 2) for each in (traces, spreads))
        values[start + np.flatnonzero(varies)] = np.fmax(bulk, tails)
    return values


def _normal_scores(traces: Floats) -> Floats:
    """Tied values share their mean rank."""
    count = traces.shape[1]
    order = np.argsort(traces, axis=1)
    ordered, places = np.take_along_axis(traces, order, axis=1), np.arange(count)
    rises = np.diff(ordered, axis=1, prepend=-np.inf, append=np.inf) > 0
    first = np.maximum.accumulate(np.where(rises[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(rises[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(traces.shape)
    np.put_along_axis(scores, order, _scores_by_half_rank(count)[first + last], axis=1)
    return scores


@lru_cache(maxsize=1)
def _scores_by_half_rank(count: int) -> Floats:
    from statistics import NormalDist  # A run of one chain is spared the import.

    shares = (np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4)
    return np.array([*map(NormalDist().inv_cdf, shares.tolist())])


def _ratios(traces: Floats, length: int) -> Floats:
    halves = traces.reshape(len(traces), traces.shape[1] // length, length)
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    between = halves.mean(axis=2).var(axis=1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.sqrt((length - 1) / length + between / within))
