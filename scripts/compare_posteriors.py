"""Runs one XML file in pfa and in BEAST, and compares the two posteriors.

Usage: python scripts/compare_posteriors.py X.xml [--chain-length N] [--log-every N] [--keep DIR]

Each logged column and each common clade gets a z score: the difference of the two means over its
Monte Carlo error, from the ESS of both runs. The exit code is 1 if any is beyond --limit.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from lxml import etree

from pfa.arrays import Floats
from pfa.convergence.ess import after_burn_in, effective_sizes
from pfa.formats.tree_file import find_trees

RAREST_CLADE = 0.05
"""A clade is compared if its probability is this far from 0 and from 1 in either run."""

Traces = dict[str, Floats]


@dataclass(frozen=True)
class Difference:
    name: str
    means: tuple[float, float]
    sizes: tuple[float, float]
    z: float


def difference(name: str, ours: Floats, theirs: Floats) -> Difference:
    """A trace that is constant in one run borrows the other's Monte Carlo error."""
    sizes = [float(effective_sizes(trace[:, None])[0]) for trace in (ours, theirs)]
    errors = np.array([ours.var(), theirs.var()]) / sizes
    gap = float(ours.mean() - theirs.mean())
    if np.isclose(ours.mean(), theirs.mean(), rtol=1e-9, atol=0):
        z = 0.0
    elif np.isnan(errors).all():
        z = np.copysign(np.inf, gap)
    else:
        z = gap / np.sqrt(2 * np.nanmean(errors))
    return Difference(name, (ours.mean(), theirs.mean()), (sizes[0], sizes[1]), z)


def read_columns(path: Path) -> Traces:
    header, *rows = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    table = after_burn_in(np.array([row.split() for row in rows], np.float64))
    return dict(zip(header.rstrip().split("\t")[1:], table.T[1:], strict=True))


def read_clades(path: Path) -> tuple[Traces, int]:
    """Whether each tree after the burn-in has each clade, and how many trees there are."""
    texts = find_trees(path.read_text(), path)
    texts = texts[(len(texts) - 1) // 10 :]
    holders = defaultdict(list)
    for index, text in enumerate(texts):
        tree = text.read()
        below = [[name] for name in tree.names]
        for left, right in tree.merges:
            below.append(sorted(below[left] + below[right]))
            holders[" ".join(below[-1])].append(index)
    every = np.arange(len(texts))
    traces = {clade: np.isin(every, held).astype(np.float64) for clade, held in holders.items()}
    return traces, len(texts)


def compare_logs(ours: Path, theirs: Path) -> list[Difference]:
    first, second = read_columns(ours), read_columns(theirs)
    if strays := sorted(first.keys() ^ second.keys()):
        print(f"In one log only: {' '.join(strays)}")
    return [difference(name, first[name], second[name]) for name in first if name in second]


def compare_trees(ours: Path, theirs: Path) -> list[Difference]:
    runs = [read_clades(ours), read_clades(theirs)]
    differences = []
    for clade in sorted(runs[0][0].keys() | runs[1][0].keys()):
        first, second = (clades.get(clade, np.zeros(count)) for clades, count in runs)
        shares = first.mean(), second.mean()
        if max(shares) >= RAREST_CLADE and min(shares) <= 1 - RAREST_CLADE:
            differences.append(difference(clade, first, second))
    return differences


def print_table(title: str, differences: list[Difference]) -> None:
    print(f"\n{'pfa':>13}{'BEAST':>13}{'pfa ESS':>9}{'BEAST ESS':>11}{'z':>7}  {title}")
    for each in differences:
        means, sizes = each.means, each.sizes
        print(
            f"{means[0]:13.7g}{means[1]:13.7g}{sizes[0]:9.0f}{sizes[1]:11.0f}"
            f"{each.z:7.2f}  {each.name}"
        )


def run_both(options: argparse.Namespace, folder: Path) -> list[Difference]:
    document = etree.parse(options.xml, etree.XMLParser(resolve_entities=False, huge_tree=True))
    logs = [node for node in document.iter("log", "logTree") if node.get("fileName")]
    for node in document.iter("mcmc"):
        if options.chain_length and "chainLength" in node.attrib:
            node.set("chainLength", str(options.chain_length))
    for number, node in enumerate(logs):
        node.set("fileName", f"{number}.{Path(node.attrib['fileName']).name}")
        node.set("logEvery", str(options.log_every or node.get("logEvery")))
    commands = {"pfa": [sys.executable, "-m", "pfa", "run"], "beast": options.beast.split()}
    for name, command in commands.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        document.write(folder / name / "analysis.xml", encoding="UTF-8")
        flags = ["-seed", str(options.seed), "-threads", "1", "-overwrite", "analysis.xml"]
        done = subprocess.run([*command, *flags], cwd=folder / name, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{name} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    differences = []
    for node in logs:
        name = node.attrib["fileName"]
        compare = compare_logs if node.tag == "log" else compare_trees
        found = compare(folder / "pfa" / name, folder / "beast" / name)
        print_table(name.partition(".")[2], found)
        differences += found
    return differences


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("xml", type=Path)
    parser.add_argument("--chain-length", type=int, help="in place of the XML's")
    parser.add_argument("--log-every", type=int, help="in place of the XML's")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--beast", default="beast-mcmc", help="the command that runs BEAST")
    parser.add_argument("--limit", type=float, default=4.0, help="the largest |z| that passes")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep both runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        differences = run_both(options, options.keep or Path(scratch))
    if not differences:
        sys.exit("There is nothing to compare: no log has a fileName.")
    worst = max(differences, key=lambda each: abs(each.z))
    print(f"\nThe largest |z| of {len(differences)} is {abs(worst.z):.2f} ({worst.name[:60]}).")
    sys.exit(0 if abs(worst.z) <= options.limit else 1)


if __name__ == "__main__":
    main()
