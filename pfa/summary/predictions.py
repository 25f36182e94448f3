"""The traits that the factors imply: at ancestors, and in the cells that were not observed."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Flags, Floats
from pfa.model.factor_analysis import FactorAnalysis
from pfa.summary.intervals import posterior_of
from pfa.summary.logged_factors import missing_cells
from pfa.summary.result import Posterior, TraitValues
from pfa.summary.spool import Spool, spans
from pfa.summary.units import Units, level_probabilities


@dataclass(frozen=True)
class Predictor:
    """Each array has a row for each draw."""

    analysis: FactorAnalysis
    units: Units
    nodes: Spool
    """The factors, node by node."""
    loadings: Floats
    precisions: Floats
    cut_points: dict[int, Floats]
    """By discrete trait."""

    def ancestral(self) -> TraitValues:
        """A continuous trait has no residual here: that belongs to the measured taxa alone."""
        tips, traits = self.analysis.observed.shape
        return self._predict(tips, np.ones((tips - 1, traits), bool), None)

    def imputed(self, rng: np.random.Generator) -> TraitValues:
        return self._predict(0, missing_cells(self.analysis), rng)

    def _predict(self, first: int, wanted: Flags, noise: np.random.Generator | None) -> TraitValues:
        traits, (draws, count, _) = self.analysis.traits, self.loadings.shape
        table = np.full((3, *wanted.shape), np.nan)
        levels = {j: np.full((len(wanted), len(traits[j].levels)), np.nan) for j in self.cut_points}
        for span in spans(len(wanted), draws * count):
            columns = slice((first + span.start) * count, (first + span.stop) * count)
            factors = self.nodes.columns(columns).T.reshape(-1, count, draws)
            for j in np.flatnonzero(wanted[span].any(axis=0)).tolist():
                own = np.flatnonzero(wanted[span, j])
                loadings = self.loadings[:, :, j].T.copy()
                means, at = np.einsum("nkd,kd->nd", factors[own], loadings).T, span.start + own
                if j in levels:
                    chances = level_probabilities(means, self.precisions[:, j], self.cut_points[j])
                    levels[j][at] = chances
                else:
                    found = self._continuous(means, j, noise)
                    table[:, at, j] = found.mean, found.lower, found.upper
        return TraitValues(Posterior(*table), {traits[j].name: levels[j] for j in levels})

    def _continuous(
        self, means: Floats, trait: int, noise: np.random.Generator | None
    ) -> Posterior:
        if noise is None:
            found = posterior_of(means)
        else:
            residuals = noise.standard_normal(means.shape[::-1]) / np.sqrt(
                self.precisions[:, trait]
            )
            spread = posterior_of(means + residuals.T)
            found = Posterior(means.mean(axis=0), spread.lower, spread.upper)
        return self.units.restored(found, trait, is_logged=self.analysis.traits[trait].is_logged)
