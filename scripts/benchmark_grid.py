"""Least ESS a second over the grid of Hassler et al. (2022), with BEAST X at its corners.

Linux only. docs/benchmarks.md gives the method.
"""

import argparse
import shutil
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path

from grid_xml import write_xml
from timed_runs import PFA_RUN, Result, positive, print_lines, program, rounded, sample

from pfa.config import load_analysis

GRID = {"taxa": [50, 100, 500, 1000], "traits": [10, 100, 1000], "factors": [1, 2, 4]}
LOG_EVERY = 4
HEADINGS = ["States", "Least ESS", "A second", "MB"]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--peer", type=program, metavar="COMMAND", help="how to run BEAST X; by default it is not")
    for name, sizes in GRID.items():
        add(f"--{name}", type=positive, nargs="+", default=sizes, metavar="N", help="%(default)s")
    add("--seconds", type=float, default=5, metavar="S", help="for pfa (%(default)s)")
    add("--peer-seconds", type=float, default=100, metavar="S", help="for BEAST X (%(default)s)")
    add("--seed", type=positive, default=1, metavar="N", help="for data and chains (%(default)s)")
    return parser.parse_args()


def rate(result: Result) -> float:
    return result.figures()["Least ESS a second"]


def cells(result: Result) -> list[str]:
    figures = result.figures()
    shown = figures["Least ESS"], rate(result), figures["Peak memory (MB)"]
    return [f"{result.states:,}", *map(rounded, shown)]


def row(*cells: object) -> str:
    return " ".join(f"{cell:>{7 if place < 3 else 10}}" for place, cell in enumerate(cells))


def grid(options: argparse.Namespace, scratch: Path) -> Iterator[str]:
    axes: list[list[int]] = [getattr(options, name) for name in GRID]
    corners = set(product(*((min(axis), max(axis)) for axis in axes))) if options.peer else set()
    yield row("", "", "", "pfa", *["", "", "", "BEAST X"] * bool(corners))
    yield row(*map(str.capitalize, GRID), *HEADINGS, *[*HEADINGS, "Ratio"] * bool(corners))
    for taxa, traits, factors in product(*axes):
        folder = scratch / "cell"
        with redirect_stdout(None):
            xml = write_xml(folder, taxa, traits, factors, LOG_EVERY, options.seed)
        analysis, common = load_analysis(xml), ["-seed", str(options.seed), str(xml)]
        ours = sample([*PFA_RUN, *common], analysis, folder / "pfa", seconds=options.seconds)
        shown = cells(ours)
        if (taxa, traits, factors) in corners:
            command = [*options.peer, *common]
            theirs = sample(command, analysis, folder / "BEAST", seconds=options.peer_seconds)
            shown += [*cells(theirs), rounded(rate(ours) / rate(theirs))]
        yield row(taxa, traits, factors, *shown)
        shutil.rmtree(folder)


if __name__ == "__main__":
    print_lines(partial(grid, arguments()))
