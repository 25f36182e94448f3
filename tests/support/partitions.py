"""An alignment with its site model, as XML and as the twin sees it."""

from dataclasses import dataclass, field

import numpy as np

from tests.support.markup import parameter, ref, tag
from tests.support.tree_xml import TREE
from tests.twins import sequences

PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")


@dataclass(frozen=True)
class Partition:
    symbols: np.ndarray
    """Tips by sites."""
    frequencies: np.ndarray = field(default_factory=lambda: np.full(4, 0.25))
    exchange_rates: np.ndarray = field(default_factory=lambda: np.ones(1))
    """Kappa; five rates, relative to that of CT; or all six."""
    shape: float | None = None
    categories: int = 4
    invariant: float | None = None
    relative_rate: float | None = None
    rate_weight: float = 1.0
    lists_blank_tips: bool = True
    """Otherwise a tip with nothing but ? has no sequence, and needs data elsewhere."""

    def log_likelihood(self, tree, distances, use_ambiguities=True):
        given = self.exchange_rates
        if len(given) == 1:
            given = np.where(np.isin(PAIRS, ["AG", "CT"]), given, 1.0)
        six = np.insert(given, PAIRS.index("CT"), 1.0) if len(given) == 5 else given
        return sequences.log_likelihood(
            tree,
            distances * (self.relative_rate * self.rate_weight if self.relative_rate else 1.0),
            sequences.allowed_bases(self.symbols, use_ambiguities),
            self.frequencies,
            sequences.generator(self.frequencies, six),
            *sequences.site_classes(self.shape, self.categories, self.invariant or 0.0),
        )

    def xml(self, index):
        """The ids of its parameters are the names of its fields, followed by `index`."""
        # Listed backwards, so that a sequence can find its tip only by name.
        rows = [
            tag("sequence", ref(f"t{tip}", "taxon"), "".join(row))
            for tip, row in reversed(list(enumerate(self.symbols)))
            if self.lists_blank_tips or (row != "?").any()
        ]
        parts = [
            tag(element, parameter(f"{name}{index}", getattr(self, name), lower=0), **attributes)
            for element, name, attributes in [
                ("gammaShape", "shape", {"gammaCategories": self.categories}),
                ("proportionInvariant", "invariant", {}),
                ("relativeRate", "relative_rate", {"weight": self.rate_weight}),
            ]
            if getattr(self, name) is not None
        ]
        patterns = tag("patterns", tag("alignment", *rows, dataType="nucleotide"), strip=False)
        return patterns + tag("siteModel", tag("substitutionModel", self._model(index)), *parts)

    def _model(self, index):
        values = tag("frequencies", parameter(f"frequencies{index}", self.frequencies))
        frequencies = tag("frequencies", tag("frequencyModel", values, dataType="nucleotide"))
        if len(self.exchange_rates) == 5:
            named = zip((pair for pair in PAIRS if pair != "CT"), self.exchange_rates, strict=True)
            each = [tag(f"rate{pair}", parameter(None, rate)) for pair, rate in named]
            return tag("gtrModel", frequencies, *each)
        rates = parameter(f"exchange_rates{index}", self.exchange_rates, lower=0)
        if len(self.exchange_rates) == 1:
            return tag("HKYModel", frequencies, tag("kappa", rates))
        return tag("gtrModel", frequencies, tag("rates", rates))


def sequence_likelihood(partitions, clock, use_ambiguities=True):
    parts = [partition.xml(index) for index, partition in enumerate(partitions)]
    settings = {"id": "sequences", "useAmbiguities": use_ambiguities}
    if len(parts) == 1:
        return tag("treeLikelihood", *parts, TREE, clock, **settings)
    parts = [tag("partition", part) for part in parts]
    return tag("treeDataLikelihood", *parts, TREE, clock, **settings)


def random_symbols(rng, tips, sites, bases="ACGT", ambiguous_share=0.0):
    """Sites range from constant to pure noise, so that patterns and their parts repeat."""
    noisy = rng.random((tips, sites)) < rng.choice([0.0, 0.02, 0.1, 0.4, 1.0], sites)
    symbols = np.where(noisy, rng.choice(list(bases), noisy.shape), rng.choice(list(bases), sites))
    codes = [code for code, allowed in sequences.IUPAC.items() if set(allowed) & set(bases)]
    return np.where(
        rng.random(noisy.shape) < ambiguous_share, rng.choice(codes, noisy.shape), symbols
    )
