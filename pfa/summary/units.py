"""From the model's scale back to the user's own units and levels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pfa.arrays import Floats, Integers
from pfa.model.traits import Trait
from pfa.summary.result import Posterior, TraitValues


@dataclass(frozen=True)
class Units:
    """By trait: a value is `offset + scale x`, or the exponential of that for a logged trait."""

    offset: Floats
    scale: Floats

    def restored(self, values: Posterior, trait: int, *, is_logged: bool) -> Posterior:
        """An interval keeps its ends, so for a logged trait it is narrowest on the log scale."""
        parts = (values.mean, values.lower, values.upper)
        linear = (self.offset[trait] + self.scale[trait] * part for part in parts)
        with np.errstate(over="ignore"):
            return Posterior(*(map(np.exp, linear) if is_logged else linear))


def units_between(given: Floats, standardised: Floats) -> Units:
    """From tips by traits before and after standardising; `given` has NaN for a missing cell."""
    scaled = np.where(np.isnan(given), np.nan, standardised)
    least, least_scaled = np.fmin.reduce(given), np.fmin.reduce(scaled)
    spread = np.fmax.reduce(scaled) - least_scaled
    scale = np.divide(np.fmax.reduce(given) - least, spread, np.ones_like(spread), where=spread > 0)
    return Units(np.nan_to_num(least - scale * least_scaled), scale)


def level_probabilities(means: Floats, precisions: Floats, cut_points: Floats) -> Floats:
    """Nodes by levels, from latent means that are draws by nodes, and cut-points after zero."""
    roots = np.sqrt(precisions)[:, None]
    edges = np.column_stack([np.zeros(len(means)), cut_points]).T
    below = [ndtr((edge[:, None] - means) * roots).mean(axis=0) for edge in edges]
    return np.diff(np.column_stack(below), axis=1, prepend=0.0, append=1.0)


def level_shares(trait: Trait, latent: Floats, cut_points: Floats | None = None) -> Floats:
    """Nodes by levels, from latent values that are draws by nodes by the trait's columns."""
    levels = np.where(latent.max(axis=2) > 0, 1 + latent.argmax(axis=2), 0)
    if cut_points is not None and cut_points.size:
        levels += np.sum(latent > cut_points[:, None], axis=2)
    return np.column_stack([np.mean(levels == each, axis=0) for each in range(len(trait.levels))])


def no_values(traits: list[Trait], nodes: int) -> TraitValues:
    """NaN throughout, to be filled in."""
    chances = {x.table_name: np.full((nodes, len(x.levels)), np.nan) for x in traits if x.levels}
    return TraitValues(Posterior(*np.full((3, nodes, len(traits)), np.nan)), chances)


def fill(table: Posterior, nodes: Integers, trait: int, values: Posterior) -> None:
    for whole, own in zip(vars(table).values(), vars(values).values(), strict=True):
        whole[nodes, trait] = own
