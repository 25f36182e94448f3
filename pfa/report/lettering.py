"""The typeface, the room that text takes in it, and numbers as they are printed."""

from collections.abc import Iterable
from functools import cache

import fontpkg  # type: ignore[import-untyped]
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from pfa.formats.trace_log import one_line

# These share their letter widths, so an SVG keeps its layout with whichever a reader has.
FAMILIES = "Arimo, Arial, 'Liberation Sans', Helvetica, sans-serif"
MINUS = "\N{MINUS SIGN}"


@cache
def font(*, is_italic: bool) -> TTFont:
    """Registered with ReportLab, which then knows it by its `fontName`."""
    style = "italic" if is_italic else "normal"
    loaded = TTFont(f"pfa-{style}", str(fontpkg.path("Arimo", style=style)))
    pdfmetrics.registerFont(loaded)
    return loaded


def width_of(text: str, size: float) -> float:
    """The same for upright and italic letters. One that the font lacks is taken to be square."""
    widths = font(is_italic=False).face.charWidths
    return size * sum(widths.get(ord(letter), 1000) for letter in text) / 1000


def lacking_letters(text: str) -> str:
    known = font(is_italic=False).face.charWidths
    return "".join(letter for letter in dict.fromkeys(one_line(text)) if ord(letter) not in known)


def widest(texts: Iterable[str], size: float) -> float:
    return max((width_of(text, size) for text in texts), default=0.0)


def fitted(text: str, size: float, room: float) -> str:
    """Shortened in the middle if need be, because names in a series differ at their ends."""
    shown = text = one_line(text)
    kept = min(len(text), int(5 * room / size))
    while kept > 2 and width_of(shown, size) > room:
        kept -= 1
        shown = text[: (kept + 1) // 2] + "…" + text[-(kept // 2) :]
    return shown


def number(value: float, style: str = ".2f") -> str:
    return format(value, "z" + style).replace("-", MINUS)


def interval(mean: float, lower: float, upper: float, style: str = ".2f") -> str:
    return f"{number(mean, style)} [{number(lower, style)}, {number(upper, style)}]"
