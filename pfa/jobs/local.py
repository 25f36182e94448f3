"""Runs tasks on the cores of this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from types import TracebackType
from typing import Self, TypeVar

from pfa.errors import ChainError

T = TypeVar("T")
R = TypeVar("R")


def _serve_while_the_parent_lives() -> None:
    # Ctrl-C reaches the whole group; the parent alone decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class LocalCores:
    """One process for each core; with one core, the tasks run in this process."""

    def __init__(self, cores: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._pool = (
            ProcessPoolExecutor(cores, context, _serve_while_the_parent_lives)
            if cores > 1
            else None
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._pool:
            for worker in multiprocessing.active_children() if error else ():
                worker.kill()
            self._pool.shutdown(cancel_futures=True)

    def run(self, work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[int, R]]:
        """Each task's place in the list and its result, as they finish."""
        if self._pool is None:
            yield from enumerate(map(work, tasks))
            return
        try:
            places = {self._pool.submit(work, task): place for place, task in enumerate(tasks)}
            for future in as_completed(places):
                yield places[future], future.result()
        except BrokenExecutor:
            raise ChainError(
                "a worker process was killed, most likely for lack of memory.\n"
                "  Fix: Ask for more memory, or use fewer cores with --cores."
            ) from None
