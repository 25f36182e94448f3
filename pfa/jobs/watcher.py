"""The line between a piece of work and whoever is waiting for it."""

from pfa.jobs.stop import Stop


class Watcher:
    """As it stands it shows nothing; the command line overrides that."""

    def __init__(self, stop: Stop | None = None) -> None:
        self.stop = stop or Stop()

    def wants_stop(self) -> bool:
        return self.stop.is_due()

    def note(self, text: str) -> None:
        """A remark on the work, of one or more lines."""

    def show(self, content: bytes) -> None:
        """A result that has no file."""

    def begin(self, done: float) -> None:
        """A stretch of work starts, with that share of it done already."""

    def report(self, done: float, position: str) -> None:
        """The share that is done, and the place in words."""
