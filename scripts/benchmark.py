"""Runs pfa and BEAST on one XML file and compares their effective samples a second.

Linux only, because it pins each process to its cores. docs/benchmarks.md gives the method.
"""

import argparse
import gzip
import os
import shlex
from functools import partial
from pathlib import Path

from timed_runs import PFA_RUN, Result, positive, print_lines, program, rounded, sample

from pfa.config import load_analysis
from pfa.config.document import read_document


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("xml", type=Path, help="the analysis; may be gzipped")
    add("--peer", type=program, default="beast-mcmc", metavar="COMMAND", help="how to run BEAST")
    add("--peer-args", default="", metavar="FLAGS", help="for example --peer-args=-beagle_SSE")
    add("--seed", type=positive, default=1, metavar="N", help="for both (%(default)s)")
    add("--chain-length", type=positive, metavar="N", help="for both, in place of the XML's")
    add("--threads", type=positive, default=1, metavar="N", help="threads and cores for pfa only")
    options = parser.parse_args()
    if options.threads > (available := len(os.sched_getaffinity(0))):
        parser.error(f"--threads must be from 1 to {available}, the number of cores available")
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
    analysis, cores = load_analysis(xml), options.threads
    common = ["-seed", str(options.seed), f"../{xml.name}"]
    peer = [*options.peer, *shlex.split(options.peer_args)]
    ours = sample([*PFA_RUN, "--threads", str(cores), *common], analysis, folder / "pfa", cores)
    theirs = sample([*peer, *common], analysis, folder / "BEAST")
    title = f"{options.xml.name}: {ours.states:,} states, seed {options.seed}"
    return [f"{title}; cores: {cores} for pfa, 1 for BEAST", *table(ours, theirs)]


if __name__ == "__main__":
    print_lines(partial(compare, arguments()))
