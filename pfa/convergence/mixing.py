"""The closing table: how well each logged column mixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa.arrays import Floats
from pfa.convergence.ess import after_burn_in, effective_sizes
from pfa.convergence.signs import aligned
from pfa.errors import some
from pfa.model.analysis import Column
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.factors import TipFactors

GOOD_ESS = 200
FEWEST_DRAWS = 10
MOST_LISTED = 50
"""A quantity with more columns than this is shown by its worst few."""
WORST_FEW = 5


@dataclass(frozen=True)
class Mixing:
    """The columns of one logged quantity that vary."""

    name: str
    labels: list[str]
    means: Floats
    sizes: Floats
    is_aligned: bool
    r_hats: Floats | None = None
    """If there are several chains, whose sizes are then added up."""


def measure_mixing(
    columns: list[Column], labels: list[str], chains: list[Floats], analyses: list[FactorAnalysis]
) -> list[Mixing]:
    chains, start, measured = [after_burn_in(rows) for rows in chains], 0, []
    if min(map(len, chains)) < FEWEST_DRAWS:
        return []
    ends = np.cumsum([len(chain) for chain in chains])
    for column in columns:
        span = slice(start, start + len(column.labels))
        start = span.stop
        pooled = np.concatenate([chain[:, span] for chain in chains])
        turned = _aligned(column, pooled, analyses)
        pooled = pooled if turned is None else turned
        own = np.split(pooled, ends[:-1])
        sizes = np.nansum([effective_sizes(draws) for draws in own], axis=0)
        r_hats = _r_hats(own) if len(own) > 1 else None
        varies = sizes > 0 if r_hats is None else (sizes > 0) | ~np.isnan(r_hats)
        if varies.any():
            measured.append(
                Mixing(
                    column.quantity.name,
                    np.array(labels[span], object)[varies].tolist(),
                    pooled[:, varies].mean(axis=0),
                    np.where(sizes > 0, sizes, len(chains))[varies],
                    turned is not None,
                    None if r_hats is None else r_hats[varies],
                )
            )
    return measured


def _r_hats(chains: list[Floats]) -> Floats:
    from pfa.convergence.r_hat import r_hats  # One chain is spared the import of SciPy.

    return r_hats(chains)


def _aligned(column: Column, draws: Floats, analyses: list[FactorAnalysis]) -> Floats | None:
    quantity = column.quantity
    for analysis in analyses:
        model, rotate = analysis.model, not analysis.triangular
        if analysis.ridge_obstacle():
            continue
        if quantity is model.loadings:
            by_factor = draws.reshape(len(draws), model.factor_count, -1)
            return aligned(by_factor, rotate=rotate).reshape(draws.shape)
        if quantity in model.loadings.parts and not rotate:
            return aligned(draws[:, None, :], rotate=False)[:, 0, :]
        if quantity is model.factors or (
            isinstance(quantity, TipFactors) and quantity.model is model
        ):
            by_factor = draws.reshape(len(draws), -1, model.factor_count).transpose(0, 2, 1)
            return aligned(by_factor, rotate=rotate).transpose(0, 2, 1).reshape(draws.shape)
    return None


def mixing_table(measured: list[Mixing], never_moved: Sequence[str] = ()) -> list[str]:
    stuck = []
    if never_moved:
        stuck.append(
            f"Did not mix: no move of {some(never_moved, 10)} was accepted. "
            "Check the starting values, the bounds and the step sizes."
        )
    if not measured:
        return ["Too few rows vary to estimate it: log more often, or run for longer.", *stuck]
    width = max(len(label) for each in measured for label in ["Column", *each.labels]) + 2
    is_compared = measured[0].r_hats is not None
    lines = [f"{'Column':{width}}{'Mean':>12}{'ESS':>9}" + "    R-hat" * is_compared]
    for each in measured:
        order = np.arange(len(each.sizes))
        ranks = each.sizes if each.r_hats is None else -each.r_hats
        shown = order if len(order) <= MOST_LISTED else np.argsort(ranks)[:WORST_FEW]
        for index in shown:
            label = each.labels[index] + ("*" if each.is_aligned else "")
            flag = "" if each.r_hats is None else f"{each.r_hats[index]:9.3f}"
            flag += "  low" if each.sizes[index] < GOOD_ESS else ""
            lines.append(f"{label:{width}}{each.means[index]:12.6g}{each.sizes[index]:9.0f}{flag}")
        if len(shown) < len(order):
            lines.append(
                f"  (the {len(shown)} {'worst' if is_compared else 'least'} of {len(order):,} "
                f"columns of {each.name}; "
                f"median ESS {np.median(each.sizes):.0f})"
            )
    if any(each.is_aligned for each in measured):
        lines.append("* With the factors aligned across draws; the log holds them as drawn.")
    agreement = [_agreement(measured)] if is_compared else []
    return [*lines, *_verdict(measured, may_praise=not stuck), *agreement, *stuck]


def _agreement(measured: list[Mixing]) -> str:
    from pfa.convergence.r_hat import GOOD_R_HAT

    ranked = sorted(
        (-value, label)
        for each in measured
        if each.r_hats is not None
        for value, label in zip(np.nan_to_num(each.r_hats, nan=1.0), each.labels, strict=True)
    )
    if apart := [label for value, label in ranked if -value > GOOD_R_HAT]:
        return (
            f"The chains disagree (R-hat above {GOOD_R_HAT}): {some(apart, 10)}. "
            "Run for longer; if that does not help, they sit in different modes."
        )
    return f"The chains agree: the largest R-hat is {-ranked[0][0]:.3f} ({ranked[0][1]})."


def _verdict(measured: list[Mixing], *, may_praise: bool) -> list[str]:
    ranked = sorted(
        (size, label)
        for each in measured
        for size, label in zip(each.sizes, each.labels, strict=True)
    )
    least, worst = ranked[0]
    poor = [label for size, label in ranked if size < GOOD_ESS]
    if not poor:
        praise = f"Every ESS is {GOOD_ESS} or more; the least is {least:.0f} ({worst})."
        return [praise] if may_praise else []
    return [
        f"Mixed poorly (ESS below {GOOD_ESS}): {some(poor, 10)}. "
        f"Run at least {np.ceil(GOOD_ESS / least):.0f} times as long."
    ]
