"""Opens the files of the chains, and checks that they came from this analysis."""

from collections.abc import Sequence
from functools import reduce
from typing import TypeVar

import numpy as np

from pfa.formats.files import file_error
from pfa.formats.indexed_lines import IndexedLines
from pfa.formats.trace_reader import TraceFile
from pfa.formats.tree_reader import TreeFile
from pfa.model.analysis import Analysis, TraceLog, TreeLog
from pfa.model.parameters import Parameter
from pfa.model.trees import TreeModel
from pfa.summary.logged import pieces_of
from pfa.summary.runs import Run

F = TypeVar("F", bound=IndexedLines)

SHARED_STATES = 0.9
"""Logs with one step end a little apart if their run was killed."""


class RunFiles:
    def __init__(
        self, analysis: Analysis, runs: list[Run], notes: list[str], *, any_input: bool
    ) -> None:
        self._runs, self._notes, self._any_input = runs, notes, any_input
        self._digests = {analysis.input_hash, *analysis.other_inputs().values()}
        self._logs = sorted(runs[0].files, key=lambda log: log.every)
        self._step: int | None = None
        """That of every log, if --log-every gave it."""

    def traces(self, needed: Sequence[Parameter]) -> dict[TraceLog, list[TraceFile]]:
        """By chain, the logs that hold what is needed, and any others that would cost no rows."""
        logs = [log for log in self._logs if isinstance(log, TraceLog)]
        wanted = {piece for parameter in needed for piece in parameter.pieces()}
        essential = []
        for log in logs:
            held = {piece for column in log.columns for piece in pieces_of(column.quantity)}
            essential += [log] if wanted & held else []
            wanted -= held
        opened = {log: self._trace_files(log) for log in essential or logs[:1]}
        for log in (log for log in logs if log not in opened and self._exists(log)):
            states = reduce(np.intersect1d, [files[0].states for files in opened.values()])
            files = self._trace_files(log)
            if np.isin(states, files[0].states).sum() >= SHARED_STATES * len(states):
                opened[log] = files
            else:
                self._notes.append(f"{files[0].path} was left out, since it has fewer rows.")
        return {log: opened[log] for log in self._runs[0].files if log in opened}

    def trees(self, tree: TreeModel) -> list[TreeFile]:
        """By chain; none if the tree was not logged."""
        names = [taxon.name for taxon in tree.taxa]
        for log in self._logs:
            if isinstance(log, TreeLog) and log.tree is tree and self._exists(log):
                step = self._step or log.every
                return [self._checked(TreeFile(run.files[log], names, step)) for run in self._runs]
        return []

    def _trace_files(self, log: TraceLog) -> list[TraceFile]:
        files = [self._checked(TraceFile(run.files[log])) for run in self._runs]
        for step in np.diff(files[0].states[:2]).tolist():
            self._step = self._step if step == log.every else step
        return files

    def _exists(self, log: TraceLog | TreeLog) -> bool:
        absent = [run.files[log] for run in self._runs if not run.files[log].is_file()]
        self._notes += [f"{path} is missing, so what it held is left out." for path in absent]
        return not absent

    def _checked(self, file: F) -> F:
        if file.is_cut:
            self._notes.append(f"{file.path} ends part-way through a line, which was left out.")
        if not file.input_digests:
            self._notes.append(f"{file.path} does not name its input, so that was not checked.")
        elif file.input_digests != self._digests:
            cause = "came from another input: the XML, or a file that it reads, is not the same."
            if not self._any_input:
                remedy = (
                    "Give the XML that was run, or run this one. If neither the data nor the "
                    "model changed, pass --allow-changed-input."
                )
                raise file_error(file.path, None, f"the file {cause}", remedy)
            self._notes.append(f"{file.path} {cause}")
        return file
