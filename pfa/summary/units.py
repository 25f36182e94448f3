"""From the model's scale back to the user's own units."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Floats
from pfa.model.trait_analysis import TraitAnalysis
from pfa.summary.result import Posterior


@dataclass(frozen=True)
class Units:
    """By column: a value is `offset + scale x`, or the exponential of that for a logged trait."""

    offset: Floats
    scale: Floats
    is_logged: list[bool]

    def restored(self, values: Posterior, column: int) -> Floats:
        """The means, lower ends and upper ends. For a logged trait the mean is geometric."""
        linear: Floats = self.offset[column] + self.scale[column] * values.stacked()
        with np.errstate(over="ignore"):
            return np.exp(linear) if self.is_logged[column] else linear


def units_of(analysis: TraitAnalysis) -> Units:
    """Found by comparing the data before and after standardising."""
    given, scaled = analysis.model.data.values, analysis.standardised()
    scaled[~analysis.observed] = np.nan
    least, least_scaled = np.fmin.reduce(given), np.fmin.reduce(scaled)
    spread = np.fmax.reduce(scaled) - least_scaled
    scale = np.divide(np.fmax.reduce(given) - least, spread, np.ones_like(spread), where=spread > 0)
    is_logged = [trait.is_logged for trait in analysis.traits]
    return Units(np.nan_to_num(least - scale * least_scaled), scale, is_logged)
