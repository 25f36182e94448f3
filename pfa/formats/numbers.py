"""Numbers as people and Java write them."""

import math
import re
from collections.abc import Sequence, Set
from itertools import filterfalse

import numpy as np

from pfa.arrays import Floats

MISSING = frozenset({"NA", "NaN", "?"})

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|Infinity|INF|inf)")


def parse_number(text: str) -> float | None:
    """The value, or None. Stricter than `float`, which takes `nan` and `1_0`."""
    return float(text) if _NUMBER.fullmatch(text) else None


def parse_finite(text: str) -> float | None:
    value = parse_number(text)
    return value if value is not None and math.isfinite(value) else None


def parse_all(words: Sequence[str], missing: Set[str] = frozenset()) -> Floats | None:
    """As `parse_finite` reads each word, but far sooner: NaN if it is `missing`, None if any fails.

    No word may have a space at either end.
    """
    given = words if missing.isdisjoint(words) else [*filterfalse(missing.__contains__, words)]
    text = "".join(given)
    try:
        numbers = np.fromiter(map(float, given), np.float64, len(given))
    except ValueError:
        return None
    if "_" in text or not text.isascii() or not np.isfinite(numbers).all():
        return None
    if given is words:
        return numbers
    values = np.full(len(words), np.nan)
    values[~np.frombuffer(bytes(map(missing.__contains__, words)), bool)] = numbers
    return values


def number_advice(text: str) -> str:
    """What to tell someone whose `text` was not a number."""
    if re.search("[\u2010-\u2015\u2212]", text):
        return "It has a typographic minus or dash; type a plain - in its place."
    if re.fullmatch(r"[1-9][0-9]{0,2}([,_'][0-9]{3})+", text):
        digits = re.sub("[^0-9]", "", text)
        return f"Write {digits} with no separators, or use a point if decimals were meant."
    if "," in text:
        return "Use a point for decimals and spaces between values, not commas."
    return "Write a number such as 0.5 or 1e-3."


def format_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
