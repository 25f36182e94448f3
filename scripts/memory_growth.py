"""Checks that memory stays flat over a long run that logs and checkpoints often. Linux only.

Usage: memory_growth.py [STATES]
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pfa.formats.checkpoint import read_checkpoint

STATES = 100_000_000
ALLOWED_GROWTH = 2**20
"""In bytes, after the first fifth of the run."""

ANALYSIS = """<beast>
<taxa id="taxa"><taxon id="a"/><taxon id="b"/><taxon id="c"/><taxon id="d"/></taxa>
<constantSize id="constant" units="years">
<populationSize><parameter id="size" value="1" lower="0"/></populationSize></constantSize>
<newick id="start">((a:1,b:1):1,(c:1.5,d:1.5):0.5);</newick>
<treeModel id="tree"><tree idref="start"/></treeModel>
<operators id="operators">
<scaleOperator weight="1" scaleFactor="0.5"><parameter idref="size"/></scaleOperator>
<subtreeLeap weight="1" size="1"><treeModel idref="tree"/></subtreeLeap>
</operators>
<mcmc chainLength="1">
<joint id="joint">
<logNormalPrior mu="0" sigma="1"><parameter idref="size"/></logNormalPrior>
<coalescentLikelihood><model><constantSize idref="constant"/></model>
<populationTree><treeModel idref="tree"/></populationTree></coalescentLikelihood>
</joint>
<operators idref="operators"/>
<log logEvery="100" fileName="a.log"><joint idref="joint"/><parameter idref="size"/></log>
<logTree logEvery="2000" fileName="a.trees" nexusFormat="true"><treeModel idref="tree"/></logTree>
</mcmc>
</beast>
"""


def peak_bytes(pid: int) -> int | None:
    found = re.search(r"VmHWM:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(found[1]) if found else None


def peaks(states: int, folder: Path) -> dict[int, int]:
    """The peak resident memory so far, by state."""
    (folder / "a.xml").write_text(ANALYSIS)
    options = f"--working --seed 1 --chain-length {states} --checkpoint-every 0.5".split()
    command = [sys.executable, "-m", "pfa", "run", str(folder / "a.xml"), *options]
    seen: dict[int, int] = {}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak, saved = peak_bytes(process.pid), read_checkpoint(folder / "a.log.checkpoint")
            if peak and saved and saved.facts["state"] < states:
                seen[saved.facts["state"]] = peak
            time.sleep(0.2)
    if process.returncode:
        sys.exit(process.returncode)
    return seen


def main() -> None:
    states = int(sys.argv[1]) if len(sys.argv) > 1 else STATES
    with tempfile.TemporaryDirectory() as folder:
        seen = peaks(states, Path(folder))
    later = [(state, peak) for state, peak in seen.items() if state >= states / 5]
    if len(later) < 2:
        sys.exit("The run was too short to measure.")
    for state, peak in (later[0], later[len(later) // 2], later[-1]):
        print(f"state {state:>13,}  {peak / 1e6:.1f} MB")
    if later[-1][1] - later[0][1] > ALLOWED_GROWTH:
        sys.exit("Memory grew.")


if __name__ == "__main__":
    main()
