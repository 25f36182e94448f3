"""The JSON of each finished run, kept beside the checkpoints, which the next run replaces."""

from itertools import count
from pathlib import Path

from pfa.formats.checkpoint import write_atomically
from pfa.formats.files import read_bytes


def kept_results(folder: Path) -> list[Path]:
    return sorted(folder.glob("results.*.json"))


def keep_results(folder: Path, content: bytes) -> None:
    if content not in map(read_bytes, kept := kept_results(folder)):
        names = (folder / f"results.{number}.json" for number in count(1))
        write_atomically(next(name for name in names if name not in kept), [content])
