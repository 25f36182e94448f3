"""Alignments in FASTA, PHYLIP or NEXUS."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pfa.errors import Location
from pfa.formats.files import Source, peek
from pfa.formats.names import tidy
from pfa.formats.nexus_matrix import Matrix, read_matrices
from pfa.formats.sizes import check_memory, check_taxa
from pfa.formats.table import refuse_repeated_taxa
from pfa.formats.tree_file import NEXUS_HEADER

_PHYLIP_HEADER = re.compile(r"\s*([0-9]{1,18})[ \t]+([0-9]{1,18})[ \tA-Z]*\n")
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
    opening, text_lines = peek(source.lines(encoding))
    if NEXUS_HEADER.match(opening):
        records = _nexus(source, "\n".join(text_lines))
    elif header := _PHYLIP_HEADER.match(opening):
        records = _phylip(source, text_lines, header)
    elif re.match(r"\s*+([;#].*+\s*+)*+>", opening):
        records = _fasta(source, text_lines)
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


def _fasta(source: Source, lines: Iterator[str]) -> list[Record]:
    """A name is the whole line after the '>'."""
    entries: list[tuple[str, int, list[str]]] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith(">"):
            entries.append((tidy(line[1:]), number, []))
            check_taxa(source.where, len(entries), is_partial=True)
        elif line and line[0] not in ";#":
            entries[-1][2].append(line)
    return [Record(name, line, "".join("".join(pieces).split())) for name, line, pieces in entries]


def _phylip(source: Source, lines: Iterator[str], header: re.Match[str]) -> list[Record]:
    """The file does not say which layout it has: the first that agrees with its counts is used."""
    count, length = int(header[1]), int(header[2])
    line = header.string.count("\n", 0, header.start(1)) + 1
    check_taxa(Location(str(source.path), line), count)
    fitting = []
    for records in _phylip_readings(count, length, [*filter(None, map(str.strip, lines))][1:]):
        if count and [len(each.sites) for each in records] == [length] * count:
            if all(_BASES.fullmatch(each.sites) for each in records):
                return records
            fitting.append(records)
    if not fitting:
        raise source.error(
            line,
            f"the file does not hold the {count:,} sequences of {length:,} sites that it states.",
            "Correct the counts, or replace the spaces in names with underscores. FASTA is safer.",
        )
    return fitting[0]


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
    matrices = read_matrices(source, text, molecular=True)
    if not matrices:
        remedy = "Give a matrix with FORMAT DATATYPE=DNA."
        raise source.error(None, "the NEXUS file holds no sequences.", remedy)
    lines = {name: line for matrix in matrices for name, line in matrix.lines.items()}
    check_memory(source.where, "the alignment", len(lines) * sum(each.width for each in matrices))
    return [
        Record(name, line, "".join(_sites(matrix, name) for matrix in matrices))
        for name, line in lines.items()
    ]


def _sites(matrix: Matrix, name: str) -> str:
    if (row := matrix.rows.get(name)) is None:
        return "?" * matrix.width
    if len(row) < 2 * matrix.width:
        return row[::2]
    return "".join([cell if len(cell) == 1 else _ambiguity(cell) for cell in row.split("\t")])


def _ambiguity(cell: str) -> str:
    """The code for a set of bases such as {AG}."""
    return _AMBIGUITIES.get(frozenset(re.findall("[A-Z]", cell.upper().replace("U", "T"))), "N")
