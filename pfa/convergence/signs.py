"""Undoes the sign flips and rotations that leave a factor model unchanged.

Draws are arrays of draws by factors by entries: a factor's loadings, or its values at the tips.
"""

import numpy as np

from pfa.arrays import Floats

MOST_ROUNDS = 50


def aligned(draws: Floats, *, rotate: bool) -> Floats:
    """Each factor pointing one way in every draw, after a turn to the principal axes if asked."""
    turned = principal_turns(draws) @ draws if rotate else draws.copy()
    for factor in turned.swapaxes(0, 1):
        factor *= _aligning_signs(factor)[:, None]
        factor *= np.copysign(1.0, factor[:, steadiest(factor)].sum())
    return turned


def steadiest(factor: Floats) -> int:
    """The first of the entries with the fewest sign changes, structural zeros aside."""
    changes = np.count_nonzero(np.diff(factor < 0, axis=0), axis=0)
    return int(np.argmin(np.where(factor.any(axis=0), changes, len(factor))))


def principal_turns(draws: Floats) -> Floats:
    """For each draw, the rotation that makes its factors orthogonal, the largest first."""
    _, vectors = np.linalg.eigh(np.vecdot(draws[:, :, None], draws[:, None]))
    return np.ascontiguousarray(vectors[:, :, ::-1].mT)


def _aligning_signs(factor: Floats) -> Floats:
    """The sign that points each draw the way of the aligned mean."""
    signs = np.where(factor @ factor[-1] < 0, -1.0, 1.0)
    total = signs @ factor
    for _ in range(MOST_ROUNDS):
        wrong = np.flatnonzero(signs * (factor @ total) < 0)
        if not len(wrong):
            break
        signs[wrong] *= -1
        total += 2 * signs[wrong] @ factor[wrong]
    return signs
