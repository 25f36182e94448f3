"""Numbers as people and Java write them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from pfa.arrays import Floats

MISSING = frozenset({"NA", "NaN", "?"})

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|Infinity|INF|inf)")
_GAP = "\0"
"""No text that has been read holds it."""


def parse_number(text: str) -> float | None:
    """The value, or None. Stricter than `float`, which takes `nan` and `1_0`."""
    return float(text) if _NUMBER.fullmatch(text) else None


def parse_finite(text: str) -> float | None:
    value = parse_number(text)
    return value if value is not None and math.isfinite(value) else None


def parse_all(text: str, separator: str, missing: Iterable[str] = ()) -> Floats | None:
    """Each word as `parse_finite` reads it, or NaN if it is `missing`; None if any is neither.

    It makes no object for a word. The separator is a tab, or else a run of spaces.
    """
    text = replace_words(text, separator, missing, _GAP)
    if text.encode().translate(None, f"0123456789.+-eE{separator}{_GAP}".encode()):
        return None
    if not text or text.isspace():
        return np.empty(0) if separator == " " else None
    delimiter = None if separator == " " else separator
    try:
        values = np.loadtxt(
            [text.replace(_GAP, "nan")], comments=None, delimiter=delimiter, ndmin=1
        )
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def replace_words(text: str, separator: str, words: Iterable[str], new: str) -> str:
    text = f"{separator}{text}{separator}"
    for word in words:
        if word[:1] in text and (old := f"{separator}{word}{separator}") in text:
            for _ in range(2):  # Neighbours share a separator, so one pass takes every other.
                text = text.replace(old, f"{separator}{new}{separator}")
    return text[1:-1]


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
