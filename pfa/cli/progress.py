"""Progress on stderr: a live bar on a terminal, timed plain lines in a batch log."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pfa.cli.durations import duration
from pfa.cli.screen import show
from pfa.errors import Stopped
from pfa.jobs.stop import Stop
from pfa.jobs.watcher import Watcher

FIRST_LINE_SECONDS = 5.0
LONGEST_GAP_SECONDS = 600.0
REDRAW_SECONDS = 0.05


class Progress(Watcher):
    def __init__(self, stop: Stop | None = None) -> None:
        super().__init__(stop)
        self._live = bool(sys.stderr) and sys.stderr.isatty()
        self.begin(0.0)

    def note(self, text: str) -> None:
        self.clear()
        self._write(f"{text}\n")

    def begin(self, done: float) -> None:
        self._started, self._done_before = time.monotonic(), done
        self._next_line, self._next_bar = FIRST_LINE_SECONDS, 0.0

    def report(self, done: float, position: str) -> None:
        elapsed, gained = time.monotonic() - self._started, done - self._done_before
        due = self._next_bar if self._live else self._next_line
        if gained <= 0 or (elapsed < due and not (self._live and done == 1)):
            return
        status = f"{done:4.0%}  {position}  {duration(elapsed * (1 - done) / gained)} left"
        if self._live:
            columns = shutil.get_terminal_size().columns - 1
            room = min(max(columns - 50, 0), 40)
            bar = ("#" * int(done * room)).ljust(room, "-")
            self._write(f"\r{f'[{bar}] {status}'[:columns]}\x1b[K")
            self._next_bar = elapsed + REDRAW_SECONDS
        else:
            self._write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {status}\n")
            self._next_line = elapsed + min(elapsed, LONGEST_GAP_SECONDS)

    def show(self, content: bytes) -> None:
        if content:
            self.clear()
            show(content)

    def clear(self) -> None:
        if self._live:
            self._write("\r\x1b[K")

    def _write(self, text: str) -> None:
        try:
            if sys.stderr:  # It is None if the process began with it closed.
                sys.stderr.write(text)
                sys.stderr.flush()
        except OSError:
            self._live, self._next_line = False, float("inf")


@contextmanager
def watching(max_seconds: float | None) -> Iterator[Progress]:
    """A stop is no error, so it is told plainly; but the exit code says that work is left."""
    progress = Progress(Stop(max_seconds))
    with progress.stop.catching_signals():
        try:
            yield progress
        except Stopped as stopped:
            progress.stop.defer()
            progress.note(str(stopped))
            sys.exit(stopped.exit_code)
        finally:
            progress.clear()
