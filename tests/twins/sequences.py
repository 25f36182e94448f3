"""Felsenstein's pruning in logarithms, with matrix exponentials. Bases are in the order ACGT."""

import numpy as np
from scipy import linalg, stats

from tests.twins.time_trees import children_of, tip_count

IUPAC = {base: base for base in "ACGT"} | {
    **{"U": "T", "R": "AG", "Y": "CT", "M": "AC", "K": "GT", "S": "CG", "W": "AT"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT", "?": "ACGT", "-": "ACGT"},
}


def allowed_bases(symbols, use_ambiguities):
    """Adds an axis of the four bases."""
    allowed = np.ones((*symbols.shape, 4), bool)
    for symbol, bases in IUPAC.items():
        if use_ambiguities or len(bases) == 1:
            allowed[symbols == symbol] = [base in bases for base in "ACGT"]
    return allowed


def generator(frequencies, exchange_rates):
    """With one expected change in a unit of time."""
    symmetric = np.zeros((4, 4))
    symmetric[np.triu_indices(4, 1)] = exchange_rates
    matrix = (symmetric + symmetric.T) * frequencies
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix / -(frequencies @ np.diag(matrix))


def site_classes(shape, categories, invariant):
    """Rates and weights, the invariant class first. A shape of None means one rate."""
    medians = stats.gamma.ppf((np.arange(categories) + 0.5) / categories, shape) if shape else [1]
    rates = np.r_[0.0, medians]
    weights = np.r_[invariant, np.full(len(medians), (1 - invariant) / len(medians))]
    return rates / (weights @ rates), weights


def relaxed_rates(categories, count, mean, stdev):
    """Quantiles of the log-normal distribution with that mean and standard deviation."""
    variance = np.log1p((stdev / mean) ** 2)
    distribution = stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))
    return distribution.ppf((np.arange(count) + 0.5) / count)[categories.astype(int)]


@np.errstate(divide="ignore")
def log_likelihood(tree, distances, allowed, frequencies, matrix, rates, weights):
    """`distances` are by branch, and `allowed` is tips by sites by bases."""
    tips, children = tip_count(tree), children_of(tree)
    moves = np.log(linalg.expm(np.multiply.outer(np.outer(distances, rates), matrix)).clip(0))
    from_root = [len(distances)]
    for node in from_root:
        from_root += list(children[node - tips]) if node >= tips else []
    partials = {tip: np.log(1.0 * allowed[tip])[:, None] for tip in range(tips)}
    for node in (node for node in reversed(from_root) if node >= tips):
        partials[node] = sum(
            np.logaddexp.reduce(moves[child] + partials.pop(child)[:, :, None], axis=-1)
            for child in children[node - tips]
        )
    root = partials[from_root[0]] + np.log(np.outer(weights, frequencies))
    return np.logaddexp.reduce(root, axis=(1, 2)).sum()


def jukes_cantor_likelihoods(trees, distances, allowed):
    """For a stack of small trees in which every node comes after its children."""
    rows, tips, children = np.arange(len(trees)), tip_count(trees), children_of(trees)
    kept = np.exp(-4 / 3 * distances)[..., None, None]
    partials = np.ones((len(trees), 2 * tips - 1, *allowed.shape[1:]))
    partials[:, :tips] = allowed
    for inner, side in np.ndindex(tips - 1, 2):
        child = children[:, inner, side]
        below, share = partials[rows, child], kept[rows, child]
        partials[:, tips + inner] *= share * below + (1 - share) * below.mean(-1, keepdims=True)
    return partials[:, -1].mean(axis=-1).prod(axis=-1)
