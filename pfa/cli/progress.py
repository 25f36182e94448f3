"""Progress on stderr: a live bar on a terminal, timed plain lines in a batch log."""

import os
import shutil
import sys
import time

from pfa.errors import OutputError

FIRST_LINE_SECONDS = 5.0
LONGEST_GAP_SECONDS = 600.0


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s"


def show(content: bytes) -> None:
    """Writes to stdout. If no one is reading any more, the run goes on without it."""
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"cannot write to standard output: {error.strerror}.") from None


class Progress:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._started = time.monotonic()
        self._next_line = FIRST_LINE_SECONDS

    def report(self, done: float, position: str) -> None:
        elapsed = time.monotonic() - self._started
        if not done or not (self._live or elapsed >= self._next_line):
            return
        status = f"{done:4.0%}  {position}  {duration(elapsed / done - elapsed)} left"
        if self._live:
            columns = shutil.get_terminal_size().columns - 1
            room = min(max(columns - 50, 0), 40)
            bar = ("#" * int(done * room)).ljust(room, "-")
            self._write(f"\r{f'[{bar}] {status}'[:columns]}\x1b[K")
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
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            self._live, self._next_line = False, float("inf")
