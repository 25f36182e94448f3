"""The closing table: how well each logged column mixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa.arrays import Floats
from pfa.errors import some
from pfa.model.analysis import Column
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.factors import TipFactors
from pfa.summary.ess import after_burn_in, effective_sizes
from pfa.summary.signs import aligned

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


def measure_mixing(
    columns: list[Column], labels: list[str], rows: Floats, analyses: list[FactorAnalysis]
) -> list[Mixing]:
    draws, start, measured = after_burn_in(rows), 0, []
    if len(draws) < FEWEST_DRAWS:
        return []
    for column in columns:
        span = slice(start, start + len(column.labels))
        start = span.stop
        turned = _aligned(column, draws[:, span], analyses)
        own = draws[:, span] if turned is None else turned
        sizes = effective_sizes(own)
        if len(varying := np.flatnonzero(~np.isnan(sizes))):
            names = np.array(labels[span], object)[varying].tolist()
            means = own[:, varying].mean(axis=0)
            measured.append(
                Mixing(column.quantity.name, names, means, sizes[varying], turned is not None)
            )
    return measured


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
    lines = [f"{'Column':{width}}{'Mean':>12}{'ESS':>9}"]
    for each in measured:
        order = np.arange(len(each.sizes))
        shown = order if len(order) <= MOST_LISTED else np.argsort(each.sizes)[:WORST_FEW]
        for index in shown:
            label = each.labels[index] + ("*" if each.is_aligned else "")
            flag = "  low" if each.sizes[index] < GOOD_ESS else ""
            lines.append(f"{label:{width}}{each.means[index]:12.6g}{each.sizes[index]:9.0f}{flag}")
        if len(shown) < len(order):
            lines.append(
                f"  (the {len(shown)} least of {len(order):,} columns of {each.name}; "
                f"median ESS {np.median(each.sizes):.0f})"
            )
    if any(each.is_aligned for each in measured):
        lines.append("* With the factors aligned across draws; the log holds them as drawn.")
    return [*lines, *_verdict(measured, may_praise=not stuck), *stuck]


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
