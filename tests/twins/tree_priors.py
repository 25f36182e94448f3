"""Densities of time trees, and exact draws from the coalescent."""

from itertools import pairwise
from math import comb

import numpy as np
from scipy import integrate

from tests.twins.time_trees import branch_lengths, heights_of, tip_count


def log_coalescent(tree, size, growth):
    """Each pair of lineages merges at the rate 1 / N(t), with N(t) = size x exp(-growth x t)."""

    def pair_rate(time):
        return np.exp(growth * time) / size

    heights, lengths = heights_of(tree), branch_lengths(tree)
    total = np.log(pair_rate(heights[tip_count(tree) :])).sum()
    for start, end in pairwise(np.unique(heights)):
        above_start = (start + end) / 2 - heights[:-1]
        crossing = np.sum((above_start > 0) & (above_start < lengths))
        total -= comb(crossing, 2) * integrate.quad(pair_rate, start, end)[0]
    return total


def log_birth_death(tree, birth, death, sampling):
    """Stadler's (2009) density of the ordered ages given the number of tips n, divided by n!."""
    ages, net = heights_of(tree)[tip_count(tree) :], birth - death
    decay = np.exp(-net * ages)
    denominators = sampling * birth + (birth * (1 - sampling) - death) * decay
    one_descendant = sampling * net**2 * decay / denominators**2
    return np.log(birth * one_descendant).sum() + np.log(net * decay[-1] / denominators[-1])


def draw_coalescent(rng, count, tip_heights, size=1.0, growth=0.0):
    """A stack of trees whose inner nodes are numbered by height."""
    tips, rows = len(tip_heights), np.arange(count)
    # On the scale of the integrated rate, any population is a constant one of size 1.
    arrivals = (np.expm1(growth * tip_heights) / growth if growth else tip_heights) / size
    times, parents = np.full((count, 2 * tips - 1), np.inf), np.full((count, 2 * tips - 1), -1)
    times[:, :tips], now = arrivals, np.zeros(count)
    for node in range(tips, 2 * tips - 1):
        hazard = rng.exponential(size=count)
        for end in [*np.unique(arrivals)[1:], np.inf]:
            pairs = comb(max(np.sum(arrivals < end) - (node - tips), 0), 2)
            wait, room = hazard / pairs if pairs else np.inf, np.maximum(end - now, 0)
            hazard = np.where(wait > room, hazard - pairs * np.minimum(wait, room), 0.0)
            now = now + np.minimum(wait, room)
        is_open = (times <= now[:, None]) & (parents < 0)
        picked = np.argsort(rng.random(times.shape) - is_open)[:, :2]
        parents[rows[:, None], picked], times[:, node] = node, now
    heights = np.log1p(growth * size * times) / growth if growth else size * times
    heights[:, :tips] = tip_heights
    return np.hstack([heights, parents])
