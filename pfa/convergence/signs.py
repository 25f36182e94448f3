"""Undoes the sign flips and rotations that leave a factor model unchanged.

Draws are arrays of draws by factors by entries: a factor's loadings, or its values at the tips.
"""

from collections.abc import Sequence

import numpy as np

from pfa.arrays import Floats

MOST_ROUNDS = 50


def aligning_signs(draws: Floats) -> Floats:
    """The sign, by draw and factor, that points each draw the way of the aligned mean."""
    signs = np.ones(draws.shape[:2])
    reference = draws[-1]
    for _ in range(MOST_ROUNDS):
        previous, signs = signs, np.where(np.einsum("dke,ke->dk", draws, reference) < 0, -1.0, 1.0)
        reference = np.einsum("dke,dk->ke", draws, signs)
        if np.array_equal(previous, signs):
            break
    return signs


def principal_turns(draws: Floats) -> Floats:
    """For each draw, the rotation that makes its factors orthogonal, the largest first."""
    _, vectors = np.linalg.eigh(draws @ draws.transpose(0, 2, 1))
    return np.asarray(vectors[:, :, ::-1].transpose(0, 2, 1))


def principal_axes(draws: Floats) -> Floats:
    return principal_turns(draws) @ draws


def aligned(draws: Floats, *, rotate: bool) -> Floats:
    draws = principal_axes(draws) if rotate else draws
    return draws * aligning_signs(draws)[:, :, None]


def aligned_chains(chains: Sequence[Floats], *, rotate: bool) -> list[Floats]:
    """Each chain aligned within itself and with the others, ready for R-hat or pooling."""
    ends = np.cumsum([len(chain) for chain in chains])
    return np.split(aligned(np.concatenate(chains), rotate=rotate), ends[:-1])
