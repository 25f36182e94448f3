"""Reads files of trees: NEXUS, with or without a translate table, or one Newick after another."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from pfa.errors import Location
from pfa.formats.files import Source, file_error
from pfa.formats.newick import read_newick, tokens
from pfa.formats.sizes import check_taxa
from pfa.formats.time_tree import TimeTree

NEXUS_HEADER = re.compile(r"\s*#NEXUS", re.IGNORECASE)
# A quote opens a name only at the start of a word: O'Brien may stand unquoted.
_COMMAND = re.compile(
    r"""(?:[^;'"\[]++|\[[^\]]*+\]|(?<=[^\s(),=\]])['"]|'(?:[^']|'')*+'|"(?:[^"]|"")*+")*+;"""
)


@dataclass(frozen=True)
class TreeText:
    """A tree that has been found but not yet read, so that burn-in costs nothing."""

    text: str
    where: Location
    translation: dict[str, str]

    def read(self) -> TimeTree:
        tree = read_newick(self.text, self.where)
        return replace(tree, names=tuple(self.translation.get(name, name) for name in tree.names))


def read_trees(source: Source, encoding: str | None = None) -> list[TreeText]:
    """Like `find_trees`, but a lone Newick tree needs no semicolon."""
    text = source.text(encoding)
    if "(" not in text or text.lstrip().startswith((">", "<")):
        remedy = "Give a tree in Newick or NEXUS, with branch lengths."
        raise source.error(None, "the file holds no tree.", remedy)
    return find_trees(text if ";" in text else text + ";", source.path)


def find_trees(text: str, path: Path) -> list[TreeText]:
    header = NEXUS_HEADER.match(text)
    translation: dict[str, str] = {}
    trees = []
    for command, line in commands(text, header.end() if header else 0, path):
        kind, word, start = next(tokens(command))
        if header and word.lower() == "translate":
            translation = _translation(command, path, line)
        elif (word.lower() in ("tree", "utree") and header) or (not header and kind != ";"):
            if header:
                start = next((at for kind, _, at in tokens(command) if kind == "("), start)
            where = Location(str(path), line + command.count("\n", 0, start))
            trees.append(TreeText(command[start:], where, translation))
    if not trees:
        remedy = "Give a NEXUS file with a trees block, or Newick trees that each end in ';'."
        raise file_error(path, None, "the file holds no tree.", remedy)
    return trees


def commands(text: str, position: int, path: Path) -> Iterator[tuple[str, int]]:
    """Each stretch of text up to a semicolon, with the line on which it starts."""
    line = 1 + text.count("\n", 0, position)
    while match := _COMMAND.match(text, position):
        yield match[0], line
        line += match[0].count("\n")
        position = match.end()
    kind, _, start = next(tokens(text, position))
    if kind != "end":
        raise file_error(
            path,
            line + text.count("\n", position, start),
            "the file ends before this tree or command does.",
            "Close it with ';', or remove it if the run that wrote the file was cut short.",
        )


def _translation(command: str, path: Path, line: int) -> dict[str, str]:
    table: dict[str, str] = {}
    entry: list[str] = []
    where = Location(str(path), line)
    for kind, value, position in islice(tokens(command), 1, None):
        if kind not in (",", ";"):
            entry.append(value)
        elif len(entry) == 2 and entry[0] not in table:
            table[entry[0]], entry = entry[1], []
            check_taxa(where, len(table), is_partial=True)
        elif entry:
            raise file_error(
                path,
                line + command.count("\n", 0, position),
                f"the translate table has the entry '{' '.join(entry)}'.",
                "Give each entry a key of its own and one name, quoted if it has spaces.",
            )
    return table
