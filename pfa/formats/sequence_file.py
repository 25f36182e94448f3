"""Alignments in FASTA, PHYLIP or NEXUS."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pfa.formats.files import Source
from pfa.formats.names import tidy
from pfa.formats.nexus_matrix import MOLECULAR, read_matrices
from pfa.formats.table import refuse_repeated_taxa
from pfa.formats.tree_file import NEXUS_HEADER

_PHYLIP_HEADER = re.compile(r"\s*([0-9]{1,9})[ \t]+([0-9]{1,12})[ \tA-Z]*\n")
_BASES = re.compile(r"[ACGTURYKMSWBDHVNX?-]+", re.IGNORECASE)
_AMBIGUITIES = {
    frozenset(bases): code
    for bases, code in zip(
        ("A", "C", "G", "T", "AG", "CT", "GT", "AC", "CG", "AT", "CGT", "AGT", "ACT", "ACG"),
        "ACGTRYKMSWBDHV",
        strict=True,
    )
}


@dataclass(frozen=True)
class Record:
    name: str
    line: int | None
    sites: str


def read_sequences(source: Source, encoding: str | None = None) -> list[Record]:
    """Sequences of one length, under names that differ. Their symbols are not checked."""
    text = source.text(encoding).rstrip("\x1a")
    if NEXUS_HEADER.match(text):
        records = _nexus(source, text)
    elif header := _PHYLIP_HEADER.match(text):
        records = _phylip(source, text, header)
    elif re.match(r"\s*+([;#].*+\s*+)*+>", text):
        records = _fasta(text)
    else:
        remedy = "Give an alignment in FASTA, PHYLIP or NEXUS."
        raise source.error(1, "the file starts with none of '>', two counts and #NEXUS.", remedy)
    names, lines = [each.name for each in records], [each.line for each in records]
    refuse_repeated_taxa(source, names, lines, "Keep one sequence for each taxon.")
    lengths = sorted(len(each.sites) for each in records)
    usual = lengths[len(lengths) // 2]
    for each in records:
        if len(each.sites) != usual or not usual:
            raise source.error(
                each.line,
                f"the sequence of '{each.name}' has {len(each.sites):,} sites"
                + (f", but others have {usual:,}." if usual else "."),
                "Align the sequences, with - or ? for what is missing.",
            )
    return records


def _fasta(text: str) -> list[Record]:
    """A name is the whole line after the '>'."""
    from Bio.SeqIO.FastaIO import SimpleFastaParser

    lines = [line.strip() for line in text.split("\n")]
    starts = [number for number, line in enumerate(lines, 1) if line.startswith(">")]
    kept = "\n".join(line for line in lines if not line.startswith((";", "#")))
    entries = SimpleFastaParser(io.StringIO(kept))  # type: ignore[no-untyped-call]
    return [
        Record(tidy(title), line, "".join(sites.split()))
        for line, (title, sites) in zip(starts, entries, strict=True)
    ]


def _phylip(source: Source, text: str, header: re.Match[str]) -> list[Record]:
    """The file does not say which layout it has: the first that agrees with its counts is used."""
    count, length = int(header[1]), int(header[2])
    lines = [line.strip() for line in text[header.end() :].split("\n") if line.strip()]
    fitting = [
        records
        for records in _phylip_readings(count, length, lines)
        if count and [len(each.sites) for each in records] == [length] * count
    ]
    if not fitting:
        raise source.error(
            text.count("\n", 0, header.start(1)) + 1,
            f"the file does not hold the {count:,} sequences of {length:,} sites that it states.",
            "Correct the counts, or replace the spaces in names with underscores. FASTA is safer.",
        )
    return max(fitting, key=lambda records: all(_BASES.fullmatch(each.sites) for each in records))


def _phylip_readings(count: int, length: int, lines: list[str]) -> Iterator[list[Record]]:
    from Bio import AlignIO

    # Biopython has no layout for long names with each sequence wrapped over several lines.
    unwrapped: list[str] = []
    sites = length
    for line in lines:
        if sites >= length:
            unwrapped.append("")
            sites = -len(line.split()[0])
        unwrapped[-1] += f"{line} "
        sites += len("".join(line.split()))
    for layout, rows in (
        ("phylip-relaxed", lines),
        ("phylip-relaxed", unwrapped),
        ("phylip", lines),
        ("phylip-sequential", lines),
    ):
        with suppress(ValueError):
            if len(rows) >= count:
                handle = io.StringIO("\n".join([f"{count} {length}", *rows, ""]))
                alignment = AlignIO.read(handle, layout)  # type: ignore[no-untyped-call]
                yield [Record(tidy(each.id), None, str(each.seq)) for each in alignment]


def _nexus(source: Source, text: str) -> list[Record]:
    """Several matrices are joined end to end."""
    matrices = [each for each in read_matrices(source, text) if each.data_type in MOLECULAR]
    if not matrices:
        remedy = "Give a matrix with FORMAT DATATYPE=DNA."
        raise source.error(None, "the NEXUS file holds no sequences.", remedy)
    lines = {name: line for matrix in matrices for name, line in matrix.lines.items()}
    return [
        Record(
            name,
            line,
            "".join(
                cell if len(cell) == 1 else _ambiguity(cell)
                for matrix in matrices
                for cell in matrix.rows.get(name, "?" * int(matrix.settings["nchar"]))
            ),
        )
        for name, line in lines.items()
    ]


def _ambiguity(cell: str) -> str:
    """The code for a set of bases such as {AG}."""
    return _AMBIGUITIES.get(frozenset(re.findall("[A-Z]", cell.upper().replace("U", "T"))), "N")
