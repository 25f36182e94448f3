"""The evidence for each number of factors."""

import numpy as np

from pfa.arrays import Integers
from pfa.report.axes import Scale, padded, x_axis, y_axis
from pfa.report.colours import NEGATIVE
from pfa.report.drawing import MARGIN, SMALL, Area, Circle, Drawing, Figure, Lines, Text, box
from pfa.report.lettering import number, widest
from pfa.summary.result import FactorEvidence

_TOP, _BOTTOM = MARGIN + 20, MARGIN + 130
_TITLE = "Number of factors"


def evidence_figure(evidence: FactorEvidence) -> Figure:
    values, errors = evidence.log_marginal_likelihood, np.nan_to_num(evidence.standard_error)
    ends = values[:, None] + errors[:, None] * np.array([-2.0, 2.0])
    likelihood = Scale(*padded(ends), _BOTTOM, _TOP)
    chance = Scale(0, 1, _BOTTOM, _TOP)
    count = len(values)
    width = max(140.0, 19.0 * count)
    indent = MARGIN + 6 + widest(likelihood.ticks(), SMALL)
    drawing = Drawing(indent + 2 * width + 40 + MARGIN, _BOTTOM + 22 + MARGIN)

    def add_axes(left: float, scale: Scale, title: str, models: Integers) -> list[float]:
        x = Scale(-0.5, len(models) - 0.5, left, left + width)
        places: list[float] = x(np.arange(len(models))).tolist()
        ticks = dict(zip((str(each or "D") for each in models), places, strict=True))
        drawing.add(*x_axis(x, _BOTTOM, ticks, _TITLE), *y_axis(scale, left, scale.ticks()))
        drawing.add(Text(left, MARGIN + 4, title))
        return places

    places = add_axes(indent, likelihood, "Log marginal likelihood", evidence.factors)
    bars = np.stack(np.broadcast_arrays(np.array(places)[:, None], likelihood(ends)), axis=2)
    has_factors = evidence.factors > 0
    trend = np.stack([places, likelihood(values)], axis=1)[has_factors]
    drawing.add(Lines([trend], NEGATIVE, opacity=0.5), Lines(list(bars), NEGATIVE, 1.0))
    for x, value in zip(places, values, strict=True):
        drawing.add(Circle(x, float(likelihood(value)), 2.2, NEGATIVE, tooltip=number(value)))

    # An empty place for the diffusion would read as a probability of zero.
    title = "Posterior probability" + ("" if has_factors.all() else ", given factors")
    places = add_axes(indent + width + 40, chance, title, evidence.factors[has_factors])
    for x, value in zip(places, evidence.probability[has_factors], strict=True):
        if np.isnan(value):
            continue
        y = float(chance(value))
        drawing.add(Area([box(x - 7, y, 14, _BOTTOM - y)], NEGATIVE))
        drawing.add(Text(x, y - 5, number(value), SMALL, "middle"))
    caption = "The evidence for each number of factors. Lines span two standard errors each way."
    caption += "" if evidence.factors.all() else " D is the diffusion model."
    return Figure("evidence", caption, drawing)
