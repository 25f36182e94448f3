"""The traits that the factors imply: at ancestors, and in the cells that were not observed."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Flags, Floats
from pfa.model.factor_analysis import FactorAnalysis
from pfa.summary.intervals import posterior_of
from pfa.summary.result import Posterior, TraitValues
from pfa.summary.spool import Spool, spans
from pfa.summary.units import Units, fill, level_probabilities, level_shares, no_values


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

    def ancestral(self, rng: np.random.Generator) -> TraitValues:
        """A continuous trait has no residual here: that belongs to the measured taxa alone."""
        tips, traits = self.analysis.observed.shape
        return self._predict(tips, np.ones((tips - 1, traits), bool), rng, is_measured=False)

    def imputed(self, rng: np.random.Generator) -> TraitValues:
        return self._predict(0, self.analysis.missing, rng, is_measured=True)

    def _predict(
        self, first: int, wanted: Flags, rng: np.random.Generator, *, is_measured: bool
    ) -> TraitValues:
        traits, (draws, count, _) = self.analysis.traits, self.loadings.shape
        found, wanted = no_values(traits, len(wanted)), wanted & [x.stands_for_all for x in traits]
        for span in spans(len(wanted), draws * count):
            columns = slice((first + span.start) * count, (first + span.stop) * count)
            factors = self.nodes.columns(columns).T.reshape(-1, count, draws)
            for j in np.flatnonzero(wanted[span].any(axis=0)).tolist():
                own = np.flatnonzero(wanted[span, j])
                trait, at = traits[j], span.start + own
                if trait.category:
                    rivals = slice(j, j + len(trait.levels) - 1)
                    means = np.einsum("nkd,dkl->dnl", factors[own], self.loadings[:, :, rivals])
                    latent = rng.normal(means, self.precisions[:, None, rivals] ** -0.5)
                    found.level_probabilities[trait.table_name][at] = level_shares(trait, latent)
                    continue
                means = np.einsum("nkd,kd->nd", factors[own], self.loadings[:, :, j].T.copy()).T
                if trait.levels:
                    chances = level_probabilities(means, self.precisions[:, j], self.cut_points[j])
                    found.level_probabilities[trait.name][at] = chances
                else:
                    fill(
                        found.values,
                        at,
                        j,
                        self._continuous(means, j, rng if is_measured else None),
                    )
        return found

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
