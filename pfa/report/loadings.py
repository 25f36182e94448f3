"""The loadings, as a circle for each trait and factor."""

import math

import numpy as np

from pfa.arrays import Floats
from pfa.report.circles import ENCODING, KEY_HEIGHT, KEY_WIDTH, CircleScale
from pfa.report.colours import FAINT
from pfa.report.drawing import BODY, MARGIN, PAGE_WIDTH, Area, Drawing, Figure, Text, box
from pfa.report.lettering import fitted, widest
from pfa.summary.correlations import strongest_traits
from pfa.summary.result import Posterior

MOST_TRAITS = 240
_LABEL_ROOM = 130.0
_SHORT_COLUMN = 30
_TOP = MARGIN + 22
_GAP = 12.0


def loadings_figure(names: list[str], loadings: Posterior, sign_probabilities: Floats) -> Figure:
    shown = strongest_traits(loadings.mean, MOST_TRAITS).tolist()
    factors = len(loadings.mean)
    labels = [fitted(names[trait], BODY, _LABEL_ROOM) for trait in shown]
    cell = 18.0 if len(shown) <= _SHORT_COLUMN and factors <= 10 else 12.0
    scale = CircleScale(_rounded_up(float(np.abs(loadings.mean).max())), cell)
    label_width = widest(labels, BODY) + 6
    block_width = label_width + factors * cell + _GAP
    # A long list of traits is folded into as many blocks as the page has room for.
    room = max(1, int((PAGE_WIDTH - KEY_WIDTH) // block_width))
    blocks = min(room, math.ceil(len(shown) / _SHORT_COLUMN))
    rows = math.ceil(len(shown) / blocks)
    drawing = Drawing(
        2 * MARGIN + blocks * block_width + KEY_WIDTH, _TOP + max(rows * cell, KEY_HEIGHT) + MARGIN
    )
    for position, (trait, label) in enumerate(zip(shown, labels, strict=True)):
        block, row = divmod(position, rows)
        left, y = MARGIN + block * block_width, _TOP + (row + 0.5) * cell
        columns = (left + label_width + (np.arange(factors) + 0.5) * cell).tolist()
        if row == 0:
            drawing.add(Text((columns[0] + columns[-1]) / 2, _TOP - 17, "Factor", anchor="middle"))
            for factor, x in enumerate(columns):
                drawing.add(Text(x, _TOP - 6, str(factor + 1), anchor="middle"))
        if row % 2 == 0:
            drawing.add(Area([box(left, y - cell / 2, block_width - _GAP, cell)], FAINT))
        drawing.add(Text(left + label_width - 4, y, label, anchor="end", tooltip=names[trait]))
        for factor, x in enumerate(columns):
            name, index = f"{names[trait]}, factor {factor + 1}", (factor, trait)
            drawing.add(scale.circle((x, y), name, loadings, index, sign_probabilities[index]))
    has_zeros = bool(np.isnan(sign_probabilities[:, shown]).any())
    drawing.add(*scale.key(MARGIN + blocks * block_width + 4, _TOP, "Loading", has_zeros))
    caption = f"The loading of each trait on each factor. {ENCODING}"
    if has_zeros:
        caption += " Grey loadings are fixed at zero by the model."
    if len(shown) < len(names):
        selection = f"The {len(shown)} of {len(names):,} traits with the largest loadings"
        caption += f" {selection} are shown."
        drawing.add(Text(MARGIN, drawing.height + 2, selection))
        drawing.height += 12
    return Figure("loadings", caption, drawing)


def _rounded_up(value: float) -> float:
    """To one significant figure."""
    power = 10.0 ** math.floor(math.log10(value or 1.0))
    return max(math.ceil(value / power), 1) * power
