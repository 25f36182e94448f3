"""The geometry of landmark outlines and of their credible bands."""

import numpy as np

from pfa.arrays import Floats

LEVEL = 0.95
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)


def credible_ellipses(draws: Floats) -> Floats:
    """For each landmark, points around the ellipse that holds 95% of its draws.

    `draws` is draws by landmarks by (x, y). Point i is the one farthest in direction i.
    """
    centres = draws.mean(axis=0)
    offsets = draws - centres
    covariances = np.einsum("dli,dlj->lij", offsets, offsets) / len(draws)
    # Keeps the ellipse of a landmark that varies along a line, or not at all, defined.
    jitter = 1e-9 * np.trace(covariances, axis1=1, axis2=2) + 1e-100
    covariances += jitter[:, None, None] * np.eye(2)
    distances = np.einsum("dli,lij,dlj->dl", offsets, np.linalg.inv(covariances), offsets)
    radii = np.sqrt(np.quantile(distances, LEVEL, axis=0))
    stretched = _DIRECTIONS @ covariances
    reach = np.sqrt((stretched * _DIRECTIONS).sum(axis=2, keepdims=True))
    ellipses: Floats = centres[:, None] + radii[:, None, None] * stretched / reach
    return ellipses


def band(ellipses: Floats) -> Floats:
    """The convex hull of each ellipse and the next, all around the outline."""
    following = np.roll(ellipses, -1, axis=0)
    lead = ((ellipses - following) * _DIRECTIONS).sum(axis=2, keepdims=True)
    return np.where(lead >= 0, ellipses, following)


def is_outline(points: Floats) -> bool:
    """Whether the landmarks, joined in their order, go round a shape without crossing."""
    edges = np.roll(points, -1, axis=0) - points
    for start, edge in zip(points, edges, strict=True):
        sides = _cross(edge, points - start)
        straddles = sides * np.roll(sides, -1) < 0
        is_straddled = _cross(edges, start - points) * _cross(edges, start + edge - points) < -1e-24
        if (straddles & is_straddled).any():
            return False
    return True


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
