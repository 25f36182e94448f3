"""Carries recorded rows from the chain to files and the screen."""

from collections.abc import Callable

import numpy as np

from cython_kernels.chain import Recorder
from cython_kernels.parameter import Quantity
from cython_kernels.text import format_rows
from pfa.formats import trace_log
from pfa.model.analysis import Log, TraceLog
from pfa.model.parameters import Vector
from pfa.sampling.builder import Builder, build
from pfa.sampling.draws import KeptDraws

Write = Callable[[bytes], None]

BUFFERED_VALUES = 2**16
BYTES_PER_VALUE = 18


class Logger:
    def __init__(self, log: Log, builder: Builder, quantities: list[Quantity]) -> None:
        self.log = log
        self.width = sum(quantity.size for quantity in quantities)
        room = max(BUFFERED_VALUES // (self.width + 1), 1)
        self.recorder = Recorder(builder.state, quantities, log.every, room)

    def bytes_per_row(self) -> int:
        return BYTES_PER_VALUE * (self.width + 1)

    def opening(self, comments: list[str]) -> bytes:
        raise NotImplementedError

    def new_rows(self) -> bytes:
        raise NotImplementedError

    def closing(self) -> bytes:
        return b""


class TraceLogger(Logger):
    def __init__(self, log: TraceLog, builder: Builder) -> None:
        super().__init__(
            log, builder, [builder.quantity(column.quantity) for column in log.columns]
        )
        self.columns = log.columns
        self.labels = trace_log.unique_labels(
            label for column in log.columns for label in column.labels
        )
        self.kept = KeptDraws(self.width, log.every)
        self._counts = np.repeat(
            [isinstance(each.quantity, Vector) and each.quantity.is_whole for each in log.columns],
            [len(each.labels) for each in log.columns],
        )

    def opening(self, comments: list[str]) -> bytes:
        return trace_log.header(comments, self.labels)

    def new_rows(self) -> bytes:
        states, rows = self.recorder.take()
        self.kept.add(states, rows)
        return format_rows(states, rows, self._counts)


class ScreenLogger(TraceLogger):
    def _line(self, state: object, cells: list[str]) -> str:
        widths = [column.screen_width for column in self.columns for _ in column.labels]
        padded = (cell.ljust(width) for cell, width in zip(cells, widths, strict=True))
        return "\t".join([str(state), *padded]).rstrip() + "\n"

    def opening(self, comments: list[str]) -> bytes:
        return self._line("state", self.labels).encode()

    def new_rows(self) -> bytes:
        states, rows = self.recorder.take()
        self.kept.add(states, rows)
        styles = [column.screen_format for column in self.columns for _ in column.labels]
        return "".join(
            self._line(state, list(map(format, row, styles)))
            for state, row in zip(states.tolist(), rows.tolist(), strict=True)
        ).encode()


@build.register
def _trace_log(item: TraceLog, builder: Builder) -> TraceLogger:
    return TraceLogger(item, builder) if item.file_name else ScreenLogger(item, builder)
