"""The character matrices of a NEXUS file: continuous, standard or molecular."""

import re
from dataclasses import dataclass, field

from pfa.formats.files import Source
from pfa.formats.names import taxon_key, tidy
from pfa.formats.table import Table, TextColumn, refuse_repeated_taxa
from pfa.formats.tree_file import NEXUS_HEADER, commands

_TOKEN = re.compile(
    r"""\s*+(?:\[[^\]]*+\]\s*+)*+(?:
        '(?P<single>(?:[^']|'')*+)' | "(?P<double>[^"]*+)"
        | (?P<mark>[=,/;]) | (?P<word>[^\s=,/;\[]++)
    )""",
    re.VERBOSE,
)
_ROW_NAME = re.compile(r"""\s*+(?:'((?:[^']|'')*+)'|"([^"]*+)"|(\S++))""")
_QUOTED_OR_COMMENT = re.compile(r"(?<!\S)'(?:[^'\n]|'')*+'|\[[^\]]*+\]")
_STATE = re.compile(r"\([^)]*+\)|\{[^}]*+\}|\S")
MOLECULAR = ("dna", "rna", "nucleotide", "protein")


@dataclass
class Matrix:
    line: int
    settings: dict[str, str] = field(default_factory=dict)
    """From DIMENSIONS and FORMAT, by lower-case name."""
    labels: dict[int, str] = field(default_factory=dict)
    state_labels: dict[int, list[str]] = field(default_factory=dict)
    rows: dict[str, list[str]] = field(default_factory=dict)
    """By taxon, with ? for a missing cell or a gap."""
    lines: dict[str, int] = field(default_factory=dict)

    @property
    def data_type(self) -> str:
        return self.settings.get("datatype", "standard").lower()

    def is_set(self, name: str) -> bool:
        return self.settings.get(name, "no").lower() != "no"


def _words(command: str) -> list[tuple[str, bool]]:
    """Each token, and whether it is punctuation."""
    words, position = [], 0
    while (match := _TOKEN.match(command, position)) and match["mark"] != ";":
        text = match[str(match.lastgroup)]
        words.append((text.replace("''", "'"), match.lastgroup == "mark"))
        position = match.end()
    return words


def read_matrices(source: Source, text: str) -> list[Matrix]:
    header = NEXUS_HEADER.match(text)
    matrices: list[Matrix] = []
    matrix = None
    for command, line in commands(text, header.end() if header else 0, source.path):
        first = _TOKEN.match(command)
        keyword = ((first and first["word"]) or "").lower()
        if keyword == "begin":
            kind = "".join(word for word, _ in _words(command)[1:2]).lower()
            matrix = Matrix(line) if kind in ("characters", "data") else None
        elif matrix and first and keyword == "matrix":
            matrix.line = line + command.count("\n", 0, first.end())
            _read_rows(source, matrix, command[first.end() : -1])
            matrices.append(matrix)
        elif matrix and keyword == "eliminate":
            raise source.error(line, "ELIMINATE is not supported.", "Remove that command.")
        elif matrix:
            _read_command(matrix, keyword, _words(command)[1:])
    if not matrices:
        remedy = "Give a file with a MATRIX in a CHARACTERS or DATA block."
        raise source.error(None, "the NEXUS file holds no character matrix.", remedy)
    return matrices


def _read_command(matrix: Matrix, keyword: str, words: list[tuple[str, bool]]) -> None:
    if keyword in ("dimensions", "format"):
        texts = [*(word for word, _ in words), "", ""]
        for index, word in enumerate(texts[:-2]):
            if texts[index - 1] != "=":
                value = texts[index + 2] if texts[index + 1] == "=" else "yes"
                matrix.settings[word.lower()] = value
    elif keyword == "charlabels":
        matrix.labels = {index: tidy(word) for index, (word, _) in enumerate(words)}
    elif keyword in ("charstatelabels", "statelabels"):
        entries: list[list[list[str]]] = [[[]]]
        for word, is_mark in words:
            if is_mark and word == ",":
                entries.append([[]])
            elif is_mark and word == "/":
                entries[-1].append([])
            else:
                entries[-1][-1].append(tidy(word))
        for head, *states in entries:
            if not (head and head[0].isdecimal()):
                continue
            if keyword == "statelabels":
                states = [head[1:]]
            elif head[1:]:
                matrix.labels[int(head[0]) - 1] = " ".join(head[1:])
            matrix.state_labels[int(head[0]) - 1] = [state for part in states for state in part]


def _read_rows(source: Source, matrix: Matrix, text: str) -> None:
    if matrix.is_set("transpose") or matrix.is_set("nolabels") or "equate" in matrix.settings:
        cause = "a matrix with TRANSPOSE, NOLABELS or EQUATE is not supported."
        raise source.error(matrix.line, cause, "Export it with a named row for each taxon.")
    if not re.fullmatch("0*[1-9][0-9]{0,9}", matrix.settings.get("nchar", "")):
        cause = "the matrix does not say how many characters it has."
        raise source.error(matrix.line, cause, "Add DIMENSIONS NCHAR=...; above it.")
    width, is_interleaved = int(matrix.settings["nchar"]), matrix.is_set("interleave")
    text = _QUOTED_OR_COMMENT.sub(
        lambda found: found[0] if found[0][0] == "'" else "\n" * found[0].count("\n"), text
    )
    name = None
    for line, content in enumerate(text.split("\n"), matrix.line):
        if not (label := _ROW_NAME.match(content)):
            continue
        if name is None or is_interleaved or len(matrix.rows[name]) >= width:
            name = tidy(label[label.lastindex or 0].replace("''", "'"))
            content = content[label.end() :]
            if name in matrix.rows and not is_interleaved:
                remedy = "Keep one, or add INTERLEAVE to FORMAT if the matrix is in blocks."
                refuse_repeated_taxa(source, [name, name], [matrix.lines[name], line], remedy)
            matrix.lines.setdefault(name, line)
        is_spaced = matrix.data_type == "continuous" or matrix.is_set("tokens")
        cells = content.split() if is_spaced else _STATE.findall(content)
        matrix.rows.setdefault(name, []).extend(cells)
    _check_size(source, matrix, width)
    _resolve_symbols(matrix)


def _check_size(source: Source, matrix: Matrix, width: int) -> None:
    for name, row in matrix.rows.items():
        if len(row) != width:
            raise source.error(
                matrix.lines[name],
                f"the row of '{name}' does not have the {width:,} characters that NCHAR states.",
                "Correct the row or NCHAR, and put quotes around a name with spaces.",
            )
    count = len(matrix.rows)
    if not count or matrix.settings.get("ntax", str(count)).lstrip("0") != str(count):
        cause = f"the matrix has {count:,} taxa, but NTAX is {matrix.settings.get('ntax', 'more')}."
        raise source.error(matrix.line, cause, "Correct NTAX, or add the rows that are lacking.")
    refuse_repeated_taxa(source, list(matrix.lines), list(matrix.lines.values()), "Keep one.")


def _resolve_symbols(matrix: Matrix) -> None:
    unknown = {matrix.settings.get("missing", "?"), matrix.settings.get("gap", "-")}
    same, first = matrix.settings.get("matchchar"), next(iter(matrix.rows.values()))
    for row in matrix.rows.values():
        row[:] = [
            "?" if cell in unknown else above if cell == same else cell
            for cell, above in zip(row, first, strict=True)
        ]


def read_nexus_table(source: Source, text: str) -> Table:
    """All the file's continuous and standard matrices, side by side."""
    matrices = [each for each in read_matrices(source, text) if each.data_type not in MOLECULAR]
    if not matrices:
        remedy = "Give sequences with --alignment, and continuous or standard characters as TRAITS."
        raise source.error(None, "the file holds sequences, but no traits.", remedy)
    taxa: dict[str, tuple[str, int]] = {}
    for matrix in matrices:
        if matrix.data_type not in ("continuous", "standard", "restriction"):
            cause = f"DATATYPE={matrix.settings['datatype']} is not supported."
            raise source.error(matrix.line, cause, "Give each kind of data a block of its own.")
        for name, line in matrix.lines.items():
            taxa.setdefault(taxon_key(name), (name, line))
    columns: list[TextColumn] = []
    for matrix in matrices:
        spelling = {taxon_key(name): name for name in matrix.rows}
        names = [spelling.get(key, "") for key in taxa]
        lines = [matrix.lines.get(name, matrix.line) for name in names]
        for index in range(int(matrix.settings["nchar"])):
            label = matrix.labels.get(index, "").strip("_") and matrix.labels[index]
            cells = [matrix.rows[name][index] if name else "?" for name in names]
            column = TextColumn(label or f"character{len(columns) + 1}", cells, lines)
            is_continuous = matrix.data_type == "continuous"
            columns.append(column if is_continuous else _discrete(source, matrix, index, column))
    listed = TextColumn("", *zip(*taxa.values(), strict=True))
    return Table(source, listed, columns, "NEXUS")


def _discrete(source: Source, matrix: Matrix, index: int, column: TextColumn) -> TextColumn:
    """With the states' labels in place of their symbols."""
    symbols = "".join(matrix.settings.get("symbols", "0123456789").split())
    labelled = zip(symbols, matrix.state_labels.get(index, []), strict=False)
    labels = {symbol: label for symbol, label in labelled if label.strip("_")}
    if several := sum(cell[0] in "({" for cell in column.cells):
        source.note(
            f"{several} cells of '{column.name}' have several states, and count as missing."
        )
    cells = ["?" if cell[0] in "({" else cell for cell in column.cells]
    seen = sorted(set(cells) - {"?"}, key=lambda cell: (symbols.find(cell), cell))
    states = tuple(dict.fromkeys(labels.get(cell, cell) for cell in seen))
    return TextColumn(column.name, [labels.get(cell, cell) for cell in cells], column.lines, states)
