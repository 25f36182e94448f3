"""Signed estimates as circles: colour is sign, area is magnitude, opacity is certainty of sign."""

import math
from dataclasses import dataclass

from pfa.report.colours import GREY, MUTED, NEGATIVE, POSITIVE
from pfa.report.drawing import SMALL, Circle, Mark, Text
from pfa.report.lettering import interval, number
from pfa.summary.result import Posterior

KEY_WIDTH, KEY_HEIGHT = 84.0, 178.0
ENCODING = (
    "Colour is the sign of the posterior mean, area its magnitude, and opacity the posterior "
    "probability of that sign."
)
_FAINTEST = 0.1
_KEY_RADIUS = 4.0


@dataclass(frozen=True)
class CircleScale:
    largest: float
    """The magnitude whose circle fills a cell."""
    cell: float

    def radius(self, value: float) -> float:
        return 0.47 * self.cell * math.sqrt(min(abs(value) / self.largest, 1.0))

    def circle(
        self,
        place: tuple[float, float],
        name: str,
        values: Posterior,
        index: tuple[int, int],
        sign_probability: float,
    ) -> Circle:
        """A probability of NaN stands for a structural zero."""
        if math.isnan(sign_probability):
            return Circle(*place, 0.2 * self.cell, GREY, tooltip=f"{name}: fixed at zero")
        mean = float(values.mean[index])
        estimate = interval(mean, values.lower[index], values.upper[index])
        tooltip = f"{name}: {estimate}; probability of the sign {sign_probability:.2f}"
        colour = NEGATIVE if mean < 0 else POSITIVE
        return Circle(*place, self.radius(mean), colour, opacity(sign_probability), tooltip)

    def key(self, left: float, top: float, quantity: str, has_zeros: bool = False) -> list[Mark]:
        signs = [("positive", _KEY_RADIUS, POSITIVE, 1.0), ("negative", _KEY_RADIUS, NEGATIVE, 1.0)]
        zeros = [("fixed at zero", 0.2 * self.cell, GREY, 1.0)] if has_zeros else []
        sizes = [self.largest * share for share in (1, 0.5, 0.1)]
        groups = {
            quantity: signs + zeros,
            "Magnitude": [(number(size, "g"), self.radius(size), MUTED, 1.0) for size in sizes],
            "Probability of the sign": [
                (f"{chance:g}", _KEY_RADIUS, MUTED, opacity(chance))
                for chance in (1, 0.9, 0.75, 0.5)
            ],
        }
        marks: list[Mark] = []
        y = top + 4
        for title, entries in groups.items():
            marks.append(Text(left, y, title))
            y += 6
            for label, radius, colour, strength in entries:
                half = max(radius, _KEY_RADIUS) + 1.2
                marks.append(Circle(left + 9, y + half, radius, colour, strength))
                marks.append(Text(left + 22, y + half, label, SMALL))
                y += 2 * half
            y += 10
        return marks


def opacity(sign_probability: float) -> float:
    """Faintest at 1/2, where the sign is unknown, and steepest near 1, where it matters."""
    certainty = min(max(2 * sign_probability - 1, 0.0), 1.0)
    return _FAINTEST + (1 - _FAINTEST) * certainty**2
