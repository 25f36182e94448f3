"""Runs a compiled chain in short chunks, writing between them."""

import signal
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

from cython_kernels.state import NumericalFailure
from pfa.errors import ChainError
from pfa.model.base import Item
from pfa.sampling.compiler import CompiledAnalysis
from pfa.sampling.loggers import Logger, Write
from pfa.sampling.outputs import OutputFile

CHUNK_SECONDS = 0.1
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Observer(Protocol):
    def report(self, done: float, position: str) -> None: ...
    def show(self, content: bytes) -> None: ...


class Run:
    def __init__(self, compiled: CompiledAnalysis) -> None:
        builder = compiled.builder
        self.compiled = compiled
        self.length = builder.analysis.mcmc.chain_length
        self.loggers = [builder.kernel(log, Logger) for log in builder.analysis.mcmc.logs]
        self.chain = compiled.chain([logger.recorder for logger in self.loggers])
        self.seconds = 0.0
        self.stopped_by: signal.Signals | None = None

    def execute(
        self, files: Mapping[Item, OutputFile], comments: list[str], observer: Observer
    ) -> None:
        """Runs to the end or to a signal. Either way every file is left whole."""
        writers: list[tuple[Logger, Write]] = [
            (logger, files[logger.log].write if logger.log.file_name else observer.show)
            for logger in self.loggers
        ]
        started = time.perf_counter()
        with self._catching_signals():
            for logger, write in writers:
                write(logger.opening(comments))
            try:
                for _ in self._chunks():
                    for logger, write in writers:
                        write(logger.new_rows())
                    step = self.chain.step
                    observer.report(step / max(self.length, 1), f"state {step:,}")
            except NumericalFailure as failure:
                for logger, write in writers:
                    write(logger.new_rows())
                raise ChainError(
                    f"the chain stopped at state {self.chain.step:,}: {failure}.\n"
                    "  Fix: Standardise the traits, and give each parameter a proper prior."
                ) from None
            finally:
                self.seconds = time.perf_counter() - started
                for logger, write in writers:
                    write(logger.closing())

    def _chunks(self) -> Iterator[None]:
        size = 1
        while (self.chain.step < self.length or self.chain.pending) and not self.stopped_by:
            first, started = self.chain.step, time.perf_counter()
            self.chain.run_to(min(first + size, self.length))
            rate = (self.chain.step - first) / max(time.perf_counter() - started, 1e-9)
            size = max(1, min(4 * size, int(rate * CHUNK_SECONDS)))
            yield

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def stop(number: int, _frame: object) -> None:
            self.stopped_by = signal.Signals(number)

        previous = {number: signal.signal(number, stop) for number in STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
