"""Reads a whole analysis."""

import ctypes
import hashlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from pfa.config import parsers
from pfa.config.document import read_document
from pfa.config.reader import Reader
from pfa.errors import InputError, Problem
from pfa.model.analysis import Analysis, DataFile, Mcmc, Report
from pfa.model.base import Origin
from pfa.model.coverage import check_coverage
from pfa.model.densities import DensitySum
from pfa.model.trees import Taxon

for _module in iter_modules(parsers.__path__):
    import_module(f"{parsers.__name__}.{_module.name}")


def load_analysis(path: Path, content: bytes | None = None) -> Analysis:
    """`content` stands in for a file that has not been written yet."""
    analysis = _read(path, content)
    check_coverage(analysis)
    _release_text(analysis)
    return analysis


def _read(path: Path, content: bytes | None) -> Analysis:
    root, digest = read_document(path, content)
    reader = Reader(path, root)
    reader.read()
    chains = [item for item in reader.items if isinstance(item, Mcmc)]
    if not chains and any(isinstance(item, Report) for item in reader.items):
        origin = Origin("beast", None, reader.locate(root))
        chains = [Mcmc(origin, 0, DensitySum(origin, []), [], [], False, 0, None)]
    if not chains:
        remedy = "Add one, with the posterior, the operators and the logs, or add a <chain>."
        raise InputError(Problem(reader.locate(root), "the file has no <mcmc> element.", remedy))
    if len(chains) > 1:
        remedy = "Put each chain in a file of its own."
        raise chains[1].origin.error("a second <mcmc> element is not supported.", remedy)
    items = list(dict.fromkeys(reader.items))
    if files := [item.digest for item in items if isinstance(item, DataFile)]:
        digest = hashlib.sha256(" ".join([digest, *files]).encode()).hexdigest()
    return Analysis(chains[0], items, digest, reader.notes)


def _release_text(analysis: Analysis) -> None:
    """The text of a large table takes more memory than its numbers, and is no longer needed."""
    for taxon in analysis.every(Taxon):
        taxon.attributes.clear()
    with suppress(AttributeError):  # Only glibc has it. It hands freed pages back to the system.
        ctypes.CDLL(None).malloc_trim(0)
