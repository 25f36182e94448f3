"""Runs pfa and BEAST on one XML file and compares their effective samples a second.

Linux only, because it pins each process to its cores. docs/benchmarks.md gives the method.
"""

import argparse
import gzip
import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from least_ess import least_ess

from pfa.config import load_analysis
from pfa.config.document import read_document
from pfa.errors import PfaError
from pfa.model.analysis import Analysis

MEASURE = Path(__file__).absolute().with_name("measure.py")
LINES_ON_FAILURE = 20


@dataclass(frozen=True)
class Result:
    states: int
    seconds: float
    peak_bytes: int
    least: tuple[float, str] | None

    def figures(self) -> dict[str, float]:
        figures = {"Time (s)": self.seconds, "States a second": self.states / self.seconds}
        if self.least:
            size = self.least[0]
            figures["Least ESS"] = size
            figures["Least ESS a second"] = size / self.seconds
            figures["Least ESS a state"] = size / self.states
        return figures | {"Peak memory (MB)": self.peak_bytes / 1e6}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("xml", type=Path, help="the analysis; may be gzipped")
    add("--peer", default="beast-mcmc", metavar="COMMAND", help="how to run BEAST (%(default)s)")
    add("--peer-args", default="", metavar="FLAGS", help="for example --peer-args=-beagle_SSE")
    add("--seed", type=int, default=1, metavar="N", help="for both (%(default)s)")
    add("--chain-length", type=int, metavar="N", help="for both, in place of the XML's")
    add("--threads", type=int, default=1, metavar="N", help="threads and cores for pfa only")
    options = parser.parse_args()
    if options.seed < 1 or (options.chain_length is not None and options.chain_length < 1):
        parser.error("--seed and --chain-length must be positive")
    if not 1 <= options.threads <= (available := len(os.sched_getaffinity(0))):
        parser.error(f"--threads must be from 1 to {available}, the number of cores available")
    program, *rest = shlex.split(options.peer) or [""]
    if not (found := shutil.which(program)):
        parser.error(f"the command '{program}' was not found; name BEAST with --peer")
    options.peer = [str(Path(found).absolute()), *rest, *shlex.split(options.peer_args)]
    return options


def working_copy(source: Path, folder: Path, chain_length: int | None) -> Path:
    """The XML that both run. Its outputs all go to the current directory."""
    content, copy = source.read_bytes(), folder / "analysis.xml"
    copy.write_bytes(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content)
    root, _ = read_document(copy)
    for node in root.iter("*"):
        for attribute in ("fileName", "operatorAnalysis"):
            if name := node.get(attribute):
                node.set(attribute, Path(name).name)
        if node.tag == "mcmc" and "idref" not in node.attrib and chain_length:
            node.set("chainLength", str(chain_length))
    root.getroottree().write(copy, encoding="UTF-8", xml_declaration=True)
    return copy


def run(command: list[str], cores: list[int], folder: Path, analysis: Analysis) -> Result:
    print(f"Running {shlex.join(command)}", file=sys.stderr)
    folder.mkdir()
    screen = folder.with_suffix(".screen")
    launcher = [sys.executable, "-I", "-S", str(MEASURE), ",".join(map(str, cores)), str(screen)]
    code, seconds, peak = subprocess.check_output([*launcher, *command], cwd=folder).split()
    try:
        if int(code):
            raise PfaError(f"the exit code was {int(code)}.")
        # BEAST can fail with exit code 0, which its short logs then show.
        least = least_ess(analysis, folder)
    except PfaError as error:
        ending = screen.read_text(errors="replace").splitlines()[-LINES_ON_FAILURE:]
        raise PfaError("\n".join([f"{folder.name}: {error} Its output ended:", *ending])) from None
    return Result(analysis.mcmc.chain_length, float(seconds), int(peak), least)


def rounded(value: float) -> str:
    """At least three significant digits, with no exponent."""
    return f"{value:,.{max(2 - math.floor(math.log10(value)), 0) if value else 0}f}"


def table(ours: Result, theirs: Result) -> list[str]:
    def row(name: str, *cells: str) -> str:
        return name.ljust(20) + "".join(f" {cell:>14}" for cell in cells)

    lines, peer = [row("", "pfa", "BEAST", "pfa / BEAST")], theirs.figures()
    for name, value in ours.figures().items():
        if peer.get(name):
            lines.append(row(name, *map(rounded, (value, peer[name], value / peer[name]))))
    if ours.least and theirs.least:
        return [*lines, row("Least ESS is in", ours.least[1], theirs.least[1])]
    return [*lines, "No ESS: there is no log file with a column that varies."]


def compare(options: argparse.Namespace, folder: Path) -> list[str]:
    xml = working_copy(options.xml, folder, options.chain_length)
    analysis = load_analysis(xml)
    cores = sorted(os.sched_getaffinity(0))[-options.threads :]
    common = ["-seed", str(options.seed), f"../{xml.name}"]
    pfa = [sys.executable, "-m", "pfa", "run", "--threads", str(options.threads)]
    ours = run([*pfa, *common], cores, folder / "pfa", analysis)
    theirs = run([*options.peer, *common], cores[-1:], folder / "BEAST", analysis)
    title = f"{options.xml.name}: {ours.states:,} states, seed {options.seed}"
    return [f"{title}; cores: {len(cores)} for pfa, 1 for BEAST", *table(ours, theirs)]


def main() -> None:
    options = arguments()
    try:
        with tempfile.TemporaryDirectory(prefix="pfa-benchmark-") as folder:
            print("\n".join(compare(options, Path(folder))))
    except (PfaError, OSError, EOFError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
