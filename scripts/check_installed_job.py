"""Takes simulated data to a report with the pfa that is installed in this Python's environment.

It reads no other file, so it can be copied to any machine: python check_installed_job.py
"""

import csv
import importlib
import json
import pkgutil
import shlex
import statistics
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import chdir
from pathlib import Path

ORDINAL = "--ordinal size=small,mid,large"
JOB = (
    f"simulate -o data --taxa 40 --factors 2 --continuous 6 --binary scent {ORDINAL}"
    " --missing 5% --sites 200 --seed 1",
    f"init data/traits.csv --tree data/tree.nwk {ORDINAL} -o analysis.xml",
    "check analysis.xml",
    "run analysis.xml --chain-length 20000 --seed 1",
    "pathsample analysis.xml --factors 1-2 --error 2 --json evidence.json --seed 1",
    "summarize analysis.xml -o results",
    f"init data/traits.csv --alignment data/alignment.fasta {ORDINAL} -o joint.xml",
    "run joint.xml --chain-length 2000 --log-every 100 --seed 1",
)
CONTENTS = {
    "results/report.html": b"<svg",
    "results/figures/loadings.pdf": b"%PDF",
    "results/figures/loadings.png": b"\x89PNG",
    "results/mcc.tree": b"sp40",
    "joint.log": b"\n2000\t",
    "joint.trees": b"STATE_2000",
}


def require(is_true: bool, claim: str) -> None:
    if not is_true:
        sys.exit(f"not ok: {claim}")
    print(f"ok: {claim}", flush=True)


def check_imports() -> None:
    """Imports every module, since the job alone leaves some out."""
    site = Path(sysconfig.get_path("platlib")).resolve()
    for name in ("pfa", "cython_kernels"):
        package = importlib.import_module(name)
        home = Path(package.__path__[0]).resolve()
        require(home.parent == site, f"{name} is imported from {site}")
        for module in pkgutil.walk_packages(package.__path__, f"{name}."):
            if module.name != "pfa.__main__":
                importlib.import_module(module.name)


def run_job() -> None:
    command = Path(sysconfig.get_path("scripts"), "pfa")
    for arguments in JOB:
        done = subprocess.run([command, *shlex.split(arguments)], capture_output=True, text=True)
        if done.returncode:
            print(done.stdout + done.stderr)
        require(done.returncode == 0, f"pfa {arguments}")


def shared_variation(path: str, column: str) -> list[float]:
    """The entries of L'L, which no change of sign or rotation of the factors alters."""
    by_trait: dict[str, list[float]] = {}
    for row in csv.DictReader(Path(path).read_text().splitlines()):
        by_trait.setdefault(row["trait"], []).append(float(row[column]))
    loadings = [by_trait[trait] for trait in sorted(by_trait)]
    return [
        sum(a * b for a, b in zip(first, second, strict=True))
        for first in loadings
        for second in loadings
    ]


def check_results() -> None:
    for name, expected in CONTENTS.items():
        require(expected in Path(name).read_bytes(), f"{name} is written")
    agreement = statistics.correlation(
        shared_variation("results/loadings.csv", "mean"),
        shared_variation("data/true/loadings.csv", "standardised"),
    )
    require(agreement > 0.75, f"the loadings agree with the true ones (r = {agreement:.2f})")
    models = json.loads(Path("evidence.json").read_text())["models"]
    probability = {model["factors"]: model["posterior_probability"] for model in models}
    require(probability[2] > 0.99, "the evidence is for the true number of factors")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="pfa-job-") as folder, chdir(folder):
        check_imports()
        run_job()
        check_results()
