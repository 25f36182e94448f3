"""Correlations between traits, as a triangle of circles for each model."""

from collections import Counter
from collections.abc import Sequence

from pfa.report.circles import ENCODING, KEY_HEIGHT, KEY_WIDTH, CircleScale
from pfa.report.colours import FAINT
from pfa.report.drawing import (
    BODY,
    HEADING,
    MARGIN,
    PAGE_WIDTH,
    SMALL,
    Area,
    Drawing,
    Figure,
    Text,
    box,
)
from pfa.report.lettering import fitted, widest, width_of
from pfa.summary.correlations import MOST_TRAITS
from pfa.summary.result import Correlations

_LABEL_ROOM = 110.0
_SMALLEST_CELL, _LARGEST_CELL = 6.8, 18.0
_TITLE_HEIGHT = 16.0
_GAP = 12.0


def shared_traits(panels: Sequence[Correlations]) -> list[str]:
    """A factor model of many traits keeps only its own strongest, so these may be few."""
    counts = Counter(name for panel in panels for name in set(panel.traits))
    return [name for panel in panels[:1] for name in panel.traits if counts[name] == len(panels)]


def correlations_figure(panels: Sequence[Correlations]) -> Figure:
    """The panels stand side by side unless that would make them too small."""
    names = shared_traits(panels)[:MOST_TRAITS]
    cells = len(names) - 1
    size = BODY if cells <= 30 else SMALL
    labels = [fitted(name, size, _LABEL_ROOM) for name in names]
    indent, foot = widest(labels[1:], size) + 4, widest(labels[:-1], size) + 4

    def cell_for(across: int) -> float:
        return ((PAGE_WIDTH - 2 * MARGIN - KEY_WIDTH) / across - _GAP - indent) / cells

    across = len(panels) if cell_for(len(panels)) >= BODY + 1 else 1
    scale = CircleScale(1.0, min(max(cell_for(across), _SMALLEST_CELL), _LARGEST_CELL))
    side = cells * scale.cell
    width = max(indent + side, *(width_of(panel.title, HEADING) for panel in panels)) + _GAP
    height = _TITLE_HEIGHT + side + foot + _GAP
    # A large triangle leaves room for the key in its empty half.
    key_left = MARGIN + across * width - (KEY_WIDTH if side > 1.2 * (KEY_WIDTH + KEY_HEIGHT) else 0)
    drawing = Drawing(
        key_left + KEY_WIDTH + MARGIN,
        2 * MARGIN + max(len(panels) // across * height - _GAP, _TITLE_HEIGHT + KEY_HEIGHT),
    )
    for position, panel in enumerate(panels):
        down, along = divmod(position, across)
        left, top = MARGIN + along * width, MARGIN + down * height
        drawing.add(Text(left, top + 4, panel.title, HEADING))
        left, top = left + indent, top + _TITLE_HEIGHT
        for step in range(cells):
            offset = (step + 0.5) * scale.cell
            drawing.add(
                Text(left - 3, top + offset, labels[step + 1], size, "end"),
                Text(left + offset, top + side + 3, labels[step], size, "end", -90),
            )
        _add_triangle(drawing, (left, top), names, panel, scale)
    drawing.add(*scale.key(key_left, MARGIN + _TITLE_HEIGHT, "Correlation"))
    caption = f"Correlations between traits; for a discrete trait, of its latent value. {ENCODING}"
    if omitted := len(panels[0].traits) + panels[0].omitted - len(names):
        which = (
            "traits with the smallest loadings" if any(x.omitted for x in panels) else "last traits"
        )
        caption += f" The {omitted:,} {which} are left out."
    return Figure("correlations", caption, drawing)


def _add_triangle(
    drawing: Drawing,
    corner: tuple[float, float],
    names: list[str],
    panel: Correlations,
    scale: CircleScale,
) -> None:
    (left, top), cell = corner, scale.cell
    position = {name: index for index, name in enumerate(panel.traits)}
    stripes = [box(left, top + (row - 1) * cell, row * cell, cell) for row in range(1, len(names))]
    drawing.add(Area(stripes[::2], FAINT))
    for row in range(1, len(names)):
        for column in range(row):
            place = (left + (column + 0.5) * cell, top + (row - 0.5) * cell)
            name = f"{names[row]} and {names[column]}"
            index = (position[names[row]], position[names[column]])
            chance = panel.sign_probabilities[index]
            drawing.add(scale.circle(place, name, panel.values, index, chance))
