"""What the benchmarks share: running a program on its own cores, and scoring its logs."""

import argparse
import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from least_ess import least_ess, read_logs

from pfa.errors import PfaError
from pfa.model.analysis import Analysis

MEASURE = Path(__file__).absolute().with_name("measure.py")
PFA_RUN = [sys.executable, "-m", "pfa", "run"]
LINES_ON_FAILURE = 20


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Result:
    states: int
    cost: Cost
    least: tuple[float, str] | None
    """The least ESS, and its column."""

    def figures(self) -> dict[str, float]:
        seconds = self.cost.seconds
        figures = {"Time (s)": seconds, "States a second": self.states / seconds}
        if self.least:
            size = self.least[0]
            figures["Least ESS"] = size
            figures["Least ESS a second"] = size / seconds
            figures["Least ESS a state"] = size / self.states
        return figures | {"Peak memory (MB)": self.cost.peak_bytes / 1e6}


def program(command: str) -> list[str]:
    """An argparse type: the words of a command that still works from another folder."""
    name, *rest = shlex.split(command) or [""]
    if not (found := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"the command '{name}' was not found")
    return [str(Path(found).absolute()), *rest]


def positive(text: str) -> int:
    """An argparse type."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be positive")
    return int(text)


def _failure(folder: Path, cause: str) -> PfaError:
    ending = folder.with_suffix(".screen").read_text(errors="replace").splitlines()
    heading = f"{folder.name}: {cause} Its output ended:"
    return PfaError("\n".join([heading, *ending[-LINES_ON_FAILURE:]]))


def measure(command: list[str], folder: Path, cores: int = 1, seconds: float = math.inf) -> Cost:
    """Runs in `folder`, which is made, until the command ends or `seconds` have passed."""
    folder.mkdir()
    pinned = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cores:]))
    settings = [pinned, str(seconds), str(folder.with_suffix(".screen"))]
    launcher = [sys.executable, "-I", "-S", str(MEASURE), *settings]
    code, elapsed, peak = subprocess.check_output([*launcher, *command], cwd=folder).split()
    if int(code):
        raise _failure(folder, f"the exit code was {int(code)}.")
    return Cost(float(elapsed), int(peak))


def sample(
    command: list[str], analysis: Analysis, folder: Path, cores: int = 1, seconds: float = math.inf
) -> Result:
    """Without a limit on `seconds`, the logs must reach the end of the chain."""
    cost = measure(command, folder, cores, seconds)
    try:
        traces = read_logs(analysis, folder, whole=seconds == math.inf)
        least = least_ess(analysis, traces)
    except PfaError as error:
        raise _failure(folder, str(error)) from None
    length = analysis.mcmc.chain_length
    reached = length if seconds == math.inf else max(each.last_state for each in traces.values())
    return Result(reached, cost, least)


def rounded(value: float) -> str:
    """At least three significant digits, with no exponent."""
    return f"{value:,.{max(2 - math.floor(math.log10(value)), 0) if value else 0}f}"


def print_lines(benchmark: Callable[[Path], Iterable[str]]) -> None:
    """Runs a benchmark in a temporary folder, and prints its lines as they come."""
    try:
        with tempfile.TemporaryDirectory(prefix="pfa-benchmark-") as folder:
            for line in benchmark(Path(folder)):
                print(line, flush=True)
    except (PfaError, OSError, EOFError) as error:
        sys.exit(f"Error: {error}")
