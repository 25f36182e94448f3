"""Reads a .trees file one tree at a time, with the values at its nodes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pfa.arrays import Floats, Integers
from pfa.errors import InputError, Location, some
from pfa.formats.files import file_error
from pfa.formats.indexed_lines import IndexedLines
from pfa.formats.time_tree import TimeTree
from pfa.formats.tree_file import TreeText, find_trees
from pfa.formats.tree_log import written_names

_OPENING = re.compile(rb"\s*(?:tree\s+(?:STATE_([0-9]{1,18}))?[^(]*)?(?=\()", re.IGNORECASE)
_COMMENT = re.compile(rb"\[[^\]]*\]")
_NOT_MARKS = bytes(code for code in range(256) if code not in b"(),;")
_MARKS_TO_SPACES = bytes.maketrans(b"(),;:", b"     ")
_OPEN, _CLOSE, _COMMA = b"(),"


class TreeFile(IndexedLines):
    """Its trees have their tips in the order of `names`."""

    def __init__(self, path: Path, names: Sequence[str], step: int) -> None:
        """`step` gives the states of trees that do not name theirs."""
        super().__init__(path)
        self.names = tuple(names)
        self._translation: dict[str, str] = {}
        head: list[bytes] = []
        for number, offset, line in self._scan():
            if not (opening := _OPENING.match(line)):
                head += [] if self._states else [line]
            elif self.is_cut:
                cause = "the tree before this one does not end in ';'."
                raise file_error(path, number, cause, "Remove it, or run again.")
            elif line.rstrip().endswith(b";"):
                if not self._states:
                    text = b"".join([*head, line]).decode(errors="replace")
                    self._translation = find_trees(text, path)[0].translation
                self._add(int(opening[1] or step * len(self._states)), number, offset)
            else:
                self.is_cut = True
        if not self._states:
            raise file_error(path, None, "the file has no whole tree.", "Run the analysis first.")
        places = {name: place for place, name in enumerate(names)}
        self._tips = places | {form: places[name] for name, form in written_names(names).items()}
        self._numbered = {
            key.encode(): self._tips.get(name, -1) for key, name in self._translation.items()
        }

    def trees(
        self, records: Integers, attribute: str | None = None
    ) -> Iterator[tuple[TimeTree, Floats | None]]:
        """Each with the attribute's values by node, or None unless every node has them."""
        for number, line in self.lines(records):
            newick = line[line.index(b"(") :]
            if not (parsed := self._read_numbered(newick)):
                yield self._read_any(newick, number), None
                continue
            tree, nodes = parsed
            yield tree, _node_values(newick, attribute, nodes) if attribute else None

    def _read_numbered(self, newick: bytes) -> tuple[TimeTree, Integers] | None:
        """A binary tree with translated tips, and its nodes in the order that they end.

        It takes no step for each node, since a run writes thousands of such trees.
        """
        plain, count = _COMMENT.sub(b"", newick), len(self.names)
        marks = np.frombuffer(plain.translate(None, _NOT_MARKS), np.uint8)
        words = plain.translate(_MARKS_TO_SPACES).split()[: 3 * count - 2]
        ends = np.flatnonzero(marks[1:] != _OPEN)
        if len(words) != 3 * count - 2 or len(marks) != len(words) or len(ends) != 2 * count - 1:
            return None
        is_tip = marks[ends] != _CLOSE
        levels = np.cumsum((marks == _OPEN).astype(np.int64) - (marks == _CLOSE))[ends]
        # Level by level, siblings stand in pairs, in the order of their parents.
        order = np.argsort(levels, kind="stable")
        pairs, parents = order[1:].reshape(-1, 2), order[~is_tip[order]]
        if len(parents) != count - 1 or (marks[ends[pairs] + 1] != (_COMMA, _CLOSE)).any():
            return None
        length_at, texts = np.cumsum(1 + is_tip[:-1]) - 1, np.array(words, object)
        try:
            tips = [self._numbered[key] for key in texts[length_at[is_tip[:-1]] - 1]]
            depths = np.append(texts[length_at].astype(np.float64), 0.0)
        except (KeyError, ValueError):
            return None
        if len({-1, *tips}) != count + 1 or not (np.isfinite(depths) & (depths >= 0)).all():
            return None

        above = np.full(len(ends), len(ends) - 1)
        above[pairs] = parents[:, None]
        for _ in range(int(levels.max()).bit_length()):
            depths, above = depths + depths[above], above[above]
        nodes = np.cumsum(~is_tip) + count - 1
        nodes[is_tip] = tips
        merges, heights = np.empty_like(pairs), np.empty_like(depths)
        merges[nodes[parents] - count] = nodes[pairs]
        heights[nodes] = depths.max() - depths
        return TimeTree(self.names, merges, heights), nodes

    def _read_any(self, newick: bytes, number: int) -> TimeTree:
        where = Location(str(self.path), number)
        tree = TreeText(newick.decode(errors="replace"), where, self._translation).read()
        if strays := [name for name in tree.names if name not in self._tips]:
            raise self._other_taxa(number, f"has taxa that the analysis lacks: {some(strays)}")
        names = tuple(self.names[self._tips[name]] for name in tree.names)
        if sorted(names) != sorted(self.names):
            raise self._other_taxa(number, "does not have each taxon of the analysis once")
        return TimeTree(names, tree.merges, tree.heights).in_order_of(self.names)

    def _other_taxa(self, number: int, fault: str) -> InputError:
        remedy = "Give the XML that this file came from."
        return file_error(self.path, number, f"the tree {fault}.", remedy)


def _node_values(newick: bytes, attribute: str, nodes: Integers) -> Floats | None:
    pattern = re.escape(attribute.encode()) + rb"=(\{[^}]*|[^,\]]*)"
    texts = re.findall(pattern, newick)
    if len(texts) != len(nodes):
        return None
    try:
        values = np.array(b",".join(texts).replace(b"{", b"").split(b","), np.float64)
        return values.reshape(len(nodes), -1)[np.argsort(nodes)]
    except ValueError:
        return None
