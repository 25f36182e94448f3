"""Reads a whole analysis."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from pfa.config import parsers
from pfa.config.document import read_document
from pfa.config.reader import Reader
from pfa.errors import InputError, Problem
from pfa.model.analysis import Analysis, Mcmc, Report
from pfa.model.base import Origin
from pfa.model.coverage import check_coverage
from pfa.model.densities import DensitySum

for _module in iter_modules(parsers.__path__):
    import_module(f"{parsers.__name__}.{_module.name}")


def load_analysis(path: Path) -> Analysis:
    root, digest = read_document(path)
    reader = Reader(path, root)
    reader.read()
    chains = [item for item in reader.items if isinstance(item, Mcmc)]
    if not chains and any(isinstance(item, Report) for item in reader.items):
        origin = Origin("beast", None, reader.locate(root))
        chains = [Mcmc(origin, 0, DensitySum(origin, []), [], [], False, 0, None)]
    if not chains:
        remedy = "Add one, with the posterior, the operators and the logs."
        raise InputError(Problem(reader.locate(root), "the file has no <mcmc> element.", remedy))
    if len(chains) > 1:
        remedy = "Put each chain in a file of its own."
        raise chains[1].origin.error("a second <mcmc> element is not supported.", remedy)
    analysis = Analysis(chains[0], reader.items, digest, reader.notes)
    check_coverage(analysis)
    return analysis
