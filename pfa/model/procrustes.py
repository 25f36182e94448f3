"""Generalised Procrustes alignment: shapes with their position, size and rotation removed."""

import numpy as np

from pfa.arrays import Flags, Floats

_MOST_ROUNDS = 200
_SETTLED = 1e-12


def can_be_aligned(shapes: Floats) -> Flags:
    """Whether each has three landmarks or more, and not all in one place."""
    spread = np.fmax.reduce(shapes, axis=1) - np.fmin.reduce(shapes, axis=1)
    counts = (~np.isnan(shapes[:, :, 0])).sum(axis=1)
    return np.asarray((counts >= 3) & (spread > 0).any(axis=1), bool)


def aligned(shapes: Floats) -> tuple[Floats, Flags]:
    """The aligned shapes, and which of them would fit far better as their mirror images.

    Shapes are specimens by landmarks by axes, and at least one is complete. Each complete shape
    gets centroid size 1, and the mean lies as the first of them does. One with missing landmarks
    is fitted to the same landmarks of the mean. None is reflected.
    """
    seen = ~np.isnan(shapes[:, :, :1])
    complete = seen.all(axis=(1, 2))
    units, _, _ = _standardised(np.where(seen, shapes, 0.0), seen)
    mean = first = units[complete][0]
    for _ in range(_MOST_ROUNDS):
        previous, mean = mean, _rotated(units[complete], mean).mean(axis=0)
        mean = _rotated(mean[None] / np.linalg.norm(mean), first)[0]
        if np.abs(mean - previous).max() < _SETTLED:
            break
    targets, centres, sizes = _standardised(mean * seen, seen)
    fitted = _rotated(units, targets)
    mirrored = _rotated(units * np.append(-1.0, np.ones(shapes.shape[2] - 1)), targets)
    misfit, mirrored_misfit = (np.square(each - targets).sum((1, 2)) for each in (fitted, mirrored))
    return np.where(seen, fitted * sizes + centres, np.nan), 4 * mirrored_misfit < misfit - _SETTLED


def _standardised(shapes: Floats, seen: Flags) -> tuple[Floats, Floats, Floats]:
    """With centre 0 and size 1, then the centres and sizes. A missing landmark is and stays 0."""
    centres = shapes.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    centred = (shapes - centres) * seen
    sizes = np.hypot.reduce(centred.reshape(len(shapes), -1), axis=1)[:, None, None]
    return centred / np.where(sizes > 0, sizes, 1.0), centres, sizes


def _rotated(shapes: Floats, targets: Floats) -> Floats:
    left, _, right = np.linalg.svd(shapes.transpose(0, 2, 1) @ targets)
    left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
    return np.asarray(shapes @ left @ right, np.float64)
