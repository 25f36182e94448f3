"""Finds the files that each chain of an analysis wrote."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pfa.errors import InputError, Location, Problem, some
from pfa.model.analysis import Analysis, Log, TraceLog
from pfa.sampling.destinations import is_stream, of_chain, prefixed

_CHAIN = r"\.chain([1-9][0-9]*)"


@dataclass(frozen=True)
class Run:
    """One chain."""

    files: dict[Log, Path]
    """Where each log of the XML would be. The first is there."""

    @property
    def path(self) -> Path:
        return next(iter(self.files.values()))


def find_runs(
    analysis: Analysis, xml: Path, prefixes: Sequence[str], named: Sequence[Path], notes: list[str]
) -> list[Run]:
    logs = [
        log for log in analysis.mcmc.logs if log.file_name and not is_stream(Path(log.file_name))
    ]
    logs.sort(key=lambda log: not isinstance(log, TraceLog))
    if not logs:
        cause = "the analysis writes no file, so there is nothing to summarize."
        raise analysis.mcmc.origin.error(cause, "Give its <log> a fileName, and run again.")
    runs = [_beside(path, logs) for path in named]
    for prefix in prefixes or ([] if named else [""]):
        runs += _with_prefix(prefix, xml, logs, notes)
    return runs


def _with_prefix(prefix: str, xml: Path, logs: list[Log], notes: list[str]) -> list[Run]:
    # --working writes beside the XML.
    for folder in (Path(), xml.parent):
        paths = {log: folder / prefixed(str(log.file_name), prefix) for log in logs}
        single = paths[logs[0]]
        chains = [
            Run({log: of_chain(path, number) for log, path in paths.items()})
            for number in _chain_numbers(single)
        ]
        if not single.is_file():
            if chains:
                return chains
            continue
        if not chains:
            return [Run(paths)]
        older, newer = sorted(
            ([Run(paths)], chains), key=lambda runs: max(run.path.stat().st_mtime for run in runs)
        )
        left = some([str(run.path) for run in older])
        notes.append(f"Left out as older: {left}. Name logs with --log to choose otherwise.")
        return newer
    where = Location(str(prefixed(str(logs[0].file_name), prefix)))
    remedy = f"Run 'pfa run {xml}' first, or say where the output is with --prefix or --log."
    raise InputError(Problem(where, "there is no such log, nor any chain of it.", remedy))


def _chain_numbers(single: Path) -> list[int]:
    pattern = re.compile(re.escape(single.stem) + _CHAIN + re.escape(single.suffix))
    found = (pattern.fullmatch(path.name) for path in single.parent.glob("*.chain*"))
    return sorted(int(each[1]) for each in found if each)


def _beside(path: Path, logs: list[Log]) -> Run:
    """The other files have the same prefix and chain number, or else the same stem."""
    first, *others = (Path(str(log.file_name)) for log in logs)
    pattern = f"(.*){re.escape(first.stem)}((?:{_CHAIN})?){re.escape(first.suffix)}"
    if match := re.fullmatch(pattern, path.name):
        names = [match[1] + other.stem + match[2] + other.suffix for other in others]
    else:
        names = [path.stem + other.name.removeprefix(first.stem) for other in others]
    return Run(dict(zip(logs, [path, *(path.parent / name for name in names)], strict=True)))
