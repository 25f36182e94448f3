"""Compresses an alignment to its distinct columns, in blocks for the pruning kernel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfa.arrays import Floats

BLOCK_PATTERNS = 1500
"""Larger blocks find more repeats; smaller ones stay in cache and can go to more threads."""


@dataclass(frozen=True)
class SitePatterns:
    masks: NDArray[np.uint8]
    """Tips by patterns."""
    weights: Floats
    block_sizes: list[int]


def site_patterns(masks: NDArray[np.uint8]) -> SitePatterns:
    """The blocks depend on the data alone, so the result is the same on any number of threads."""
    columns = np.ascontiguousarray(masks.T)
    as_bytes = columns.view(f"V{columns.shape[1]}").reshape(-1)
    _, first, weights = np.unique(as_bytes, return_index=True, return_counts=True)
    patterns = columns[first]

    # Patterns of the same bases repeat each other most, so they share a block.
    counts = np.stack([np.count_nonzero(patterns == 1 << base, axis=1) for base in range(4)])
    order = np.lexsort((counts.max(axis=0), counts.argmax(axis=0)))
    block_count = 1 if len(order) <= BLOCK_PATTERNS else 2 * -(-len(order) // (2 * BLOCK_PATTERNS))
    blocks = [
        block[np.argsort(weights[block], kind="stable")]
        for block in np.array_split(order, block_count)
    ]
    order = np.concatenate(blocks)
    return SitePatterns(
        np.ascontiguousarray(patterns[order].T),
        weights[order].astype(np.float64),
        [len(block) for block in blocks],
    )
