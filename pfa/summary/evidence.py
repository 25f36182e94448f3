"""Finds what `pfa pathsample --json` wrote for an analysis."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pfa.errors import InputError
from pfa.formats.files import decode, file_error, read_bytes
from pfa.summary.result import FactorEvidence

LARGEST_JSON = 2**20
_FIELDS = ("factors", "log_marginal_likelihood", "standard_error", "posterior_probability")


def read_evidence(path: Path, input_hash: str | None) -> FactorEvidence:
    """`input_hash` is None to accept the evidence for any input."""
    try:
        document = json.loads(decode(read_bytes(path), path))
        rows = np.array([[each[key] for key in _FIELDS] for each in document["models"]], np.float64)
        counts, *values = rows[np.argsort(rows[:, 0])].T
        digest = document.get("input_sha256")
    except (ValueError, LookupError, TypeError, RecursionError):
        counts = np.array([np.nan])
    if not np.isfinite(counts).all():
        cause = "the file does not hold the evidence for numbers of factors."
        raise file_error(path, None, cause, "Give the file from 'pfa pathsample --json'.")
    if input_hash and digest != input_hash:
        remedy = "Run 'pfa pathsample' on this XML, or pass --allow-changed-input."
        raise file_error(path, None, "the evidence is for another input.", remedy)
    return FactorEvidence(counts.astype(np.int64), *values)


def find_evidence(folders: Iterable[Path], input_hash: str) -> Path | None:
    """Of the files for this input, the one that compares most models, and then the newest."""
    ranks = {}
    for path in (path for folder in folders for path in sorted(folder.glob("*.json"))):
        if path.is_file() and (status := path.stat()).st_size <= LARGEST_JSON:
            try:
                ranks[path] = len(read_evidence(path, input_hash).factors), status.st_mtime
            except InputError:
                continue
    return max(ranks, key=ranks.__getitem__, default=None)
