"""What it takes to repeat a run, for the head of each log."""

import time
from pathlib import Path

import numpy as np

from pfa import __version__
from pfa.model.analysis import Analysis
from pfa.sampling.compiler import instruction_set


def provenance(analysis: Analysis, xml: Path, seed: int, *, as_written: bool) -> list[str]:
    mode = "as written" if as_written else "default"
    inputs = {xml: analysis.input_hash, **analysis.other_inputs()}
    build = f"NumPy {np.__version__}, {instruction_set()} kernels, {mode} operators"
    return [
        f"pfa {__version__} ({build})",
        f"Generated {time.strftime('%Y-%m-%d %H:%M:%S %Z')} [seed={seed}]",
        *(f"input {path.name} sha256={digest}" for path, digest in inputs.items()),
    ]
