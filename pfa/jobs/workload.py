"""Work that a scheduler can share out: numbered tasks, each of them one `pfa` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Standing:
    """How far a task has come, by its checkpoints."""

    name: str
    share: float = 0.0
    is_finished: bool = False
    saved_at: float | None = None


class Workload(Protocol):
    @property
    def home(self) -> Path:
        """A checkpoint's path, which tells this work from all other."""

    @property
    def seed(self) -> int: ...

    @property
    def stages(self) -> list[range]:
        """The tasks, from 1. Each stage needs all of the one before."""

    def standing(self, task: int) -> Standing: ...

    def prepare(self, tasks: list[int], *, reserve: bool = True) -> list[int]:
        """Checks those tasks, and returns the unfinished ones.

        With `reserve` it also writes their first checkpoints, from which they are then resumed.
        """


def all_tasks(work: Workload) -> list[int]:
    return [task for stage in work.stages for task in stage]
