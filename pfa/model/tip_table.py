"""The traits as the kernels of a diffusion model take them."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Flags, Floats, Integers
from pfa.errors import InputError
from pfa.model.discrete import UNKNOWN
from pfa.model.trait_analysis import TraitAnalysis


@dataclass(frozen=True)
class TipTable:
    """Tips by traits."""

    values: Floats
    """Standardised, with zero for a missing cell."""
    given: Flags
    levels: Integers
    """UNKNOWN in a continuous trait too."""
    repeats: int
    """How many continuous values were dropped, as copies of one at distance zero."""


def merged_table(analysis: TraitAnalysis, anchors: Integers) -> TipTable:
    """Under a diffusion, tips at distance zero are one tip: the first takes all their cells.

    `anchors` is the same number for tips at distance zero from each other.
    """
    values, given = analysis.standardised(), analysis.observed.copy()
    levels = np.full(given.shape, UNKNOWN)
    for trait in analysis.discrete_traits:
        levels[:, trait.column] = np.where(given[:, trait.column], trait.levels, UNKNOWN)
    _, firsts, groups = np.unique(anchors, return_index=True, return_inverse=True)
    sources = np.where(given, np.arange(len(anchors))[:, None], -1)
    discrete, repeats = analysis.is_discrete, 0
    for tip in np.flatnonzero(firsts[groups] != np.arange(len(anchors))):
        pair = [firsts[groups[tip]], tip]
        seen = np.where(discrete, levels[pair] != UNKNOWN, given[pair])
        shown = np.where(discrete, levels[pair], values[pair])
        for column in np.flatnonzero(seen[0] & seen[1] & (shown[0] != shown[1])).tolist():
            raise _conflict(analysis, sources[pair, column], column)
        repeats += int(np.count_nonzero(seen[0] & seen[1] & ~discrete))
        taken = seen[1] & ~seen[0]
        for cells in (values, given, levels, sources):
            cells[pair[0], taken] = cells[tip, taken]
        values[tip], given[tip], levels[tip] = 0.0, False, UNKNOWN
    return TipTable(values, given, levels, repeats)


def _conflict(analysis: TraitAnalysis, tips: Integers, column: int) -> InputError:
    first, second = (analysis.diffusion.tree.taxa[int(tip)] for tip in tips)
    named = analysis.model.named_traits
    trait = f"'{named[column].name}'" if named else f"trait {column + 1}"
    return second.origin.error(
        f"'{first.name}' and '{second.name}' are at distance zero on the tree but differ in "
        f"{trait}, which is impossible under a diffusion.",
        "Give their branches a length, remove one of them, or use a factor model.",
    )
