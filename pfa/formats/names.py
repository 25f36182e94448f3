"""Names of taxa and traits, as people type them."""

import unicodedata
from collections.abc import Iterable, Sequence

from pfa.errors import nearest

MOST_LISTED = 20

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff\ufffe\uffff"))
# Word processors and spreadsheets curl apostrophes and lengthen hyphens.
_SAME = str.maketrans(" \u2018\u2019\u2010\u2011\u2013", "_''---")
_CONTROLS = dict.fromkeys([*range(32), 127], " ")


def tidy(text: str) -> str:
    """On one line, with single spaces, no invisible characters and one spelling of each accent."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE | _CONTROLS)
    return " ".join(text.split())


def taxon_key(name: str) -> str:
    """What two spellings of one taxon share: a space equals an underscore."""
    return tidy(name).translate(_SAME)


def with_near_matches(strays: Sequence[str], others: Iterable[str]) -> str:
    """The first strays, quoted, each with the most similar of the other names if one is close."""
    by_key = {taxon_key(name).casefold(): name for name in others}
    listed = []
    for stray in strays[:MOST_LISTED]:
        key = taxon_key(stray).casefold()
        longer = (other for other in by_key if f"{other}_".startswith(f"{key}_"))
        shorter = (other for other in by_key if key.startswith(f"{other}_"))
        near = nearest(key, by_key, cutoff=0.75) or next(longer, None) or next(shorter, None)
        listed.append(f"'{stray}'" + (f" (near '{by_key[near]}')" if near else ""))
    rest = len(strays) - len(listed)
    return ", ".join(listed) + (f" and {rest:,} more" if rest else "")
