"""Small diffusion models: their XML, and exact draws from their joint distributions."""

from dataclasses import dataclass

import numpy as np

from tests.support.markup import document, numbers, parameter, ref, scale, tag
from tests.support.problems import CUT_POINT_PRIOR
from tests.support.tree_xml import HEIGHTS, TREE
from tests.support.trees import newick
from tests.twins import brownian

MODEL = ref("model", "multivariateTraitLikelihood")
WISHART = ref("wishart", "multivariateWishartPrior")
LIABILITY = ref("liability", "orderedLatentLiabilityLikelihood")


@dataclass(frozen=True)
class Coding:
    """How latent values give levels."""

    classes: tuple[int, ...]
    """By trait; 1 for a continuous one."""
    unordered: bool = False

    @property
    def owners(self):
        """The trait of each column."""
        widths = [max(count - 1, 1) if self.unordered else 1 for count in self.classes]
        return np.repeat(np.arange(len(widths)), widths)

    @property
    def continuous(self):
        return np.array(self.classes)[self.owners] == 1

    @property
    def ordinal(self):
        return [] if self.unordered else np.flatnonzero(np.array(self.classes) > 2)

    def true_levels(self, draws):
        """By column, with -1 in a continuous one."""
        levels = np.full(draws["data"].shape, -1)
        for trait in np.flatnonzero(np.array(self.classes) > 1):
            latent = draws["data"][..., self.owners == trait]
            found = np.where(latent.max(axis=-1) > 0, 1 + latent.argmax(axis=-1), 0)
            if trait in self.ordinal:
                found += np.sum(latent > draws[f"cuts{trait}"][..., None, :], axis=-1)
            levels[..., self.owners == trait] = found[..., None]
        return levels

    def draw_levels(self, rng, draws, loose):
        """The true level weighs 1, and each other `loose`, which is by trait."""
        counts, shape = np.array(self.classes), (*draws["data"].shape[:2], len(self.classes))
        kept = rng.random(shape) < (1 - loose) / (1 - loose + counts * loose)
        chance = np.where(counts > 1, rng.integers(counts, size=shape), -1)
        return np.where(kept[..., self.owners], self.true_levels(draws), chance[..., self.owners])

    def outside(self, draws):
        return (draws["levels"] >= 0) & (draws["levels"] != self.true_levels(draws))

    def xml(self, start):
        states = [tag("state", code=level) for level in range(max(self.classes))]
        by_trait = start["levels"][:, np.unique(self.owners, return_index=True)[1]]
        sequences = [
            tag("sequence", ref(f"t{tip}", "taxon"), " ".join(map(str, row)).replace("-1", "?"))
            for tip, row in enumerate(by_trait)
        ]
        cuts = [parameter(f"cuts{j}", start[f"cuts{j}"], lower=0) for j in self.ordinal]
        return tag(
            "orderedLatentLiabilityLikelihood",
            tag("patterns", tag("alignment", tag("generalDataType", *states), *sequences)),
            TREE,
            tag("tipTrait", ref("data")),
            tag("threshold", tag("compoundParameter", *cuts, id="cuts")),
            tag("numClasses", parameter(None, np.array(self.classes))),
            id="liability",
            isUnordered=self.unordered,
        )


@dataclass(frozen=True)
class Diffused:
    tree: brownian.Tree
    coding: Coding
    given: np.ndarray
    """Tips by columns; false where the value, or latent value, is NA."""
    level_known: np.ndarray
    scaling: str = "height"
    kappa0: float = 0.8
    continuous_root_mean: float = 0.6
    extra_freedom: float = 1.5

    @property
    def width(self):
        return self.given.shape[1]

    @property
    def present(self):
        return self.given.any(axis=1)

    @property
    def freedom(self):
        return self.width + self.extra_freedom

    @property
    def scale(self):
        """Far from diagonal, so that the terms between traits show."""
        steps = np.arange(self.width)
        spreads = np.sqrt((1 + steps / 2) / self.freedom)
        return (-0.6) ** np.abs(steps[:, None] - steps) * np.outer(spreads, spreads)

    @property
    def root_mean(self):
        return self.continuous_root_mean * self.coding.continuous

    @property
    def covariance(self):
        return brownian.tip_covariance(self.tree, self.scaling, self.kappa0)

    def working_precisions(self, data):
        """On a fixed tree, from the measured cells of the start."""
        found = []
        for column, seen in enumerate((self.given & self.coding.continuous).T):
            values = data[seen, column] - self.root_mean[column]
            squares = values @ np.linalg.solve(self.covariance[np.ix_(seen, seen)], values)
            found.append((seen.sum() + 1) / (squares + 1))
        return np.array(found)


def _wishart_draws(problem, rng, count):
    """SciPy's, one at a time, are too slow."""
    steps = np.arange(problem.width)
    roots = np.tril(rng.standard_normal((count, problem.width, problem.width)))
    roots[:, steps, steps] = np.sqrt(rng.chisquare(problem.freedom - steps, (count, len(steps))))
    roots = np.linalg.cholesky(problem.scale) @ roots
    return roots @ roots.mT


def draw_prior(problem, rng, count):
    draws = {"precision": _wishart_draws(problem, rng, count)}
    for trait in problem.coding.ordinal:
        size = (count, problem.coding.classes[trait] - 2)
        draws[f"cuts{trait}"] = np.sort(rng.gamma(**CUT_POINT_PRIOR, size=size))
    return draws


def draw_values(problem, rng, precisions, covariance):
    noise = rng.standard_normal((len(precisions), *problem.given.shape))
    across = np.linalg.inv(np.linalg.cholesky(precisions))
    return problem.root_mean + np.linalg.cholesky(covariance) @ noise @ across


def _tilted_precisions(problem, rng, count, beta, working):
    """Integrating the values out leaves a weight on W that is at most one."""
    kept = np.empty((0, problem.width, problem.width))
    while len(kept) < count:
        drawn = _wishart_draws(problem, rng, 4 * count)
        own = beta * np.linalg.slogdet(drawn)[1] + (1 - beta) * np.log(working).sum()
        both = np.linalg.slogdet(beta * drawn + (1 - beta) * np.diag(working))[1]
        chances = np.exp(problem.present.sum() / 2 * (own - both))
        kept = np.concatenate([kept, drawn[rng.random(len(drawn)) < chances]])
    return kept[:count]


def draw_joint(problem, rng, count, beta=1.0, working=None, covariance=None):
    """States and data, by XML id, such that each state follows its data's target on the path.

    The values are normal with precision beta W + (1 - beta) working.
    """
    draws = draw_prior(problem, rng, count)
    blended = draws["precision"]
    if beta < 1:
        draws["precision"] = _tilted_precisions(problem, rng, count, beta, working)
        blended = beta * draws["precision"] + (1 - beta) * np.diag(working)
    covariance = problem.covariance if covariance is None else covariance
    draws["data"] = draw_values(problem, rng, blended, covariance) * problem.present[:, None]
    levels = problem.coding.draw_levels(rng, draws, (1 - beta) ** 2)
    return draws | {"levels": np.where(problem.given & problem.level_known, levels, -1)}


def standard_operators(problem):
    found = {"precision": tag("precisionGibbsOperator", MODEL, WISHART, weight=1)}
    if not problem.coding.continuous.all():
        mask = tag("mask", parameter(None, 1.0 * ~problem.coding.continuous))
        parts = MODEL, LIABILITY, ref("data"), mask
        found["data"] = tag("latentLiabilityGibbsOperator", *parts, weight=1)
    return found | {f"cuts{trait}": scale(f"cuts{trait}") for trait in problem.coding.ordinal}


def matrix(name, values):
    rows = [parameter(name and f"{name}{i}.", row) for i, row in enumerate(values)]
    return tag("matrixParameter", *rows, id=name)


def diffusion_xml(problem, start, operators, *, priors=(), more=(), adapts=False):
    rows = np.where(problem.given, start["data"], np.nan)
    taxa = [
        tag("taxon", tag("attr", numbers(row), name="data"), id=f"t{tip}")
        for tip, row in enumerate(rows)
    ]
    precision = (start["precision"] + start["precision"].T) / 2
    root = (
        tag("meanParameter", parameter("root_mean", problem.root_mean)),
        tag("priorSampleSize", parameter("kappa0", problem.kappa0, lower=0)),
    )
    definitions = [
        tag("taxa", *taxa, id="taxa"),
        tag("newick", newick(problem.tree), id="given", usingHeights=True, usingDates=False),
        tag("treeModel", ref("given", "tree"), *HEIGHTS, id="tree"),
        tag(
            "multivariateTraitLikelihood",
            tag(
                "multivariateDiffusionModel", tag("precisionMatrix", matrix("precision", precision))
            ),
            TREE,
            tag("traitParameter", tag("parameter", id="data")),
            tag("conjugateRootPrior", *root),
            id="model",
            traitName="data",
            scaleByTime=problem.scaling != "none",
            useTreeLength=problem.scaling == "length",
        ),
        tag(
            "multivariateWishartPrior",
            tag("scaleMatrix", matrix(None, problem.scale)),
            tag("data", ref("precision", "matrixParameter")),
            id="wishart",
            df=problem.freedom,
        ),
    ]
    priors, likelihoods = [WISHART, *priors], [MODEL]
    if not problem.coding.continuous.all():
        definitions.append(problem.coding.xml(start))
        likelihoods.append(LIABILITY)
        priors.append(tag("gammaPrior", ref("cuts"), **CUT_POINT_PRIOR))
    return document([*definitions, *more], priors, operators, likelihoods, adapts=adapts)
