"""Alignments of discrete characters."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pfa.config.element import Element
from pfa.config.rules import element
from pfa.limits import MAX_FILE_BYTES
from pfa.model.discrete import UNKNOWN, Alignment, DataType
from pfa.model.trees import Taxon

_MISSING = dict.fromkeys(("?", "-"), UNKNOWN)


@element("generalDataType", parts={"state": "code", "alias": "code state"})
def general_data_type(xml: Element) -> DataType:
    """The symbols of a discrete character, lowest level first; ? and - are missing."""
    codes: dict[str, int] = {}
    for part in xml.parts("state"):
        if part.string("code") in codes:
            raise part.invalid("code", "different from the other codes")
        codes[part.string("code")] = len(codes)
    if len(codes) < 2:
        raise xml.error(f"{xml.origin} has fewer than two states.", 'Add <state code="..."/>.')
    for part in xml.parts("alias"):
        if part.string("state") not in codes:
            raise part.invalid("state", "the code of a <state>")
        codes[part.string("code")] = codes[part.string("state")]
    return DataType(xml.origin, _MISSING | codes)


def _states(xml: Element, member: Taxon, data_type: DataType) -> NDArray[np.int16]:
    codes = dict.fromkeys(("NA", "NaN"), UNKNOWN) | data_type.codes
    symbols = [
        symbol for word in xml.text().split() for symbol in ([word] if word in codes else word)
    ]
    for site, symbol in enumerate(symbols):
        if symbol not in codes:
            raise xml.error(
                f"site {site + 1} of taxon '{member.name}' is '{symbol}', which is not a state.",
                f"Use one of: {' '.join(data_type.codes)}",
            )
    return np.array([codes[symbol] for symbol in symbols], np.int16)


@element("alignment", parts={"sequence": ""})
def alignment(xml: Element) -> Alignment:
    """A sequence of characters for each taxon."""
    data_type = xml.one(DataType)
    rows: dict[Taxon, tuple[Element, NDArray[np.int16]]] = {}
    for part in xml.parts("sequence"):
        member = part.one(Taxon)
        if member in rows:
            line = rows[member][0].origin.where.line
            cause = f"taxon '{member.name}' already has a sequence, on line {line}."
            raise part.error(cause, "Keep one, or correct the name.")
        rows[member] = part, _states(part, member, data_type)
    usual = int(np.bincount([len(states) for _, states in rows.values()] or [0]).argmax())
    if usual == 0:
        raise xml.error(f"{xml.origin} has no characters.", "Add a <sequence> for each taxon.")
    for member, (part, states) in rows.items():
        if len(states) != usual:
            raise part.error(
                f"the sequence of taxon '{member.name}' has {len(states):,} sites, "
                f"but the others have {usual:,}.",
                "Align the sequences, with - or ? for what is missing.",
            )
    places = [part.origin.where for part, _ in rows.values()]
    matrix = np.stack([states for _, states in rows.values()])
    return Alignment(xml.origin, data_type, list(rows), places, matrix)


@element("patterns", "from to every", hints="unique strip")
def patterns(xml: Element) -> Alignment:
    """The sites of an alignment, or some of them."""
    source = xml.one(Alignment)
    length = source.states.shape[1]
    first = xml.integer("from", 1, least=1, most=length)
    last = xml.integer("to", length, least=first, most=length)
    step = xml.integer("every", 1, least=1, most=MAX_FILE_BYTES)
    return replace(source, origin=xml.origin, states=source.states[:, first - 1 : last : step])
