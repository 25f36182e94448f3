"""What ten times the taxa, or ten times the traits, costs in time and memory.

Linux only. docs/benchmarks.md gives the method.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from timed_runs import PFA_RUN, measure, positive, print_lines, rounded

import pfa
from pfa.config import load_analysis
from pfa.model.analysis import Analysis
from pfa.sampling.compiler import compile_analysis

GROWTH = 10
KINDS = ("complete", "gaps", "mixed")
STATES = 20
FIGURES = ("Short run (s)", "Peak MB", "Sweep (ms)")

Size = tuple[int, int]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--kind", choices=KINDS, nargs="+", default=KINDS, help="of table; by default all")
    add("--taxa", type=positive, default=1000, metavar="N", help="the fewer (%(default)s)")
    add("--traits", type=positive, default=100, metavar="N", help="the fewer (%(default)s)")
    add("--factors", type=positive, default=4, metavar="K", help="(%(default)s)")
    add("--threads", type=positive, default=2, metavar="N", help="beside one (%(default)s)")
    add("--seconds", type=float, default=2, metavar="S", help="of sweeps to time (%(default)s)")
    return parser.parse_args()


def write_analysis(folder: Path, kind: str, size: Size, factors: int) -> Path:
    taxa, traits = size
    discrete = traits // 10 if kind == "mixed" else 0
    ordinal = {f"rank{number}": ["low", "mid", "high"] for number in range(discrete)}
    xml = folder / "analysis.xml"
    with redirect_stdout(None):
        pfa.simulate(
            folder,
            taxa=taxa,
            factors=factors,
            continuous=traits - 2 * discrete,
            binary=discrete,
            ordinal=ordinal,
            missing=0 if kind == "complete" else "10%",
            seed=1,
        )
        tree = folder / "tree.nwk"
        pfa.init(folder / "traits.csv", output=xml, tree=tree, factors=factors, ordinal=ordinal)
    return xml


def sweep_milliseconds(analysis: Analysis, threads: int, seconds: float) -> float:
    """The time to apply every operator once: the least, since other loads only add to it."""
    operators = compile_analysis(analysis, 1, threads=threads).operators
    times = [time.perf_counter()]
    while len(times) < 5 or times[-1] < times[0] + seconds:
        for operator in operators:
            operator.apply()
        times.append(time.perf_counter())
    return 1000 * min(end - start for start, end in pairwise(times))


def row(name: str, *cells: str) -> str:
    return name.ljust(38) + "".join(f"{cell:>15}" for cell in cells)


def scaling(options: argparse.Namespace, scratch: Path) -> Iterator[str]:
    sizes = [(options.taxa * n, options.traits * p) for p in (1, GROWTH) for n in (1, GROWTH)]
    steps = {"taxa": [sizes[:2], sizes[2:]], "traits": [sizes[::2], sizes[1::2]]}
    yield row("", *FIGURES, f"{options.threads} threads' gain")
    for kind in options.kind:
        figures: dict[Size, list[float]] = {}
        for size in sizes:
            name = "{}, {:,} taxa, {:,} traits".format(kind, *size)
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                xml = write_analysis(Path(folder), kind, size, options.factors)
                command = [*PFA_RUN, str(xml), "--chain-length", str(STATES), "--log-every", "1"]
                cost, analysis = measure(command, Path(folder, "run")), load_analysis(xml)
            alone, shared = (
                sweep_milliseconds(analysis, threads, options.seconds)
                for threads in (1, options.threads)
            )
            figures[size] = [cost.seconds, cost.peak_bytes / 1e6, alone]
            yield row(name, *map(rounded, [*figures[size], alone / shared]))
        for grown, pairs in steps.items():
            ratios = [np.divide(figures[large], figures[small]) for small, large in pairs]
            yield row(f"  {GROWTH} times the {grown}, at worst", *map(rounded, np.max(ratios, 0)))


if __name__ == "__main__":
    print_lines(partial(scaling, arguments()))
