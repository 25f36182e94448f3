"""Keeps a log's rows for the closing summary, in bounded memory."""

import numpy as np

from pfa.arrays import Floats, Integers

MOST_VALUES = 4_000_000
MOST_ROWS = 20_002
FEWEST_ROWS = 256


class KeptDraws:
    """Every row until the room is used up; from then on every second, every fourth, and so on."""

    def __init__(self, width: int, every: int) -> None:
        self.room = min(max(MOST_VALUES // max(width, 1), FEWEST_ROWS), MOST_ROWS)
        self._rows = np.empty((self.room, width))
        self._count = 0
        self.step = every
        """States between the rows that are kept."""

    @property
    def rows(self) -> Floats:
        return self._rows[: self._count]

    def restore(self, rows: Floats, step: int) -> None:
        self._count, self.step = 0, step
        self.add(step * np.arange(len(rows)), rows)

    def add(self, states: Integers, rows: Floats) -> None:
        while self._count + np.count_nonzero(states % self.step == 0) > self.room:
            thinned = self.rows[::2]
            self._count = len(thinned)
            self._rows[: self._count] = thinned
            self.step *= 2
        kept = rows[states % self.step == 0]
        self._rows[self._count : self._count + len(kept)] = kept
        self._count += len(kept)
