"""Making data, and an analysis of data."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from pfa.api.arguments import File, parsed
from pfa.arrays import Floats
from pfa.cli.init import init as init_command
from pfa.cli.simulate import simulate as simulate_command
from pfa.simulation.dataset import Dataset

Names = str | Sequence[str]
Levels = Mapping[str, Sequence[object]]


def init(
    traits: File | Sequence[File],
    output: File,
    *,
    tree: File | None = None,
    alignment: File | Sequence[File] = (),
    model: Literal["factors", "diffusion"] = "factors",
    factors: int | None = None,
    ordinal: Levels | None = None,
    categorical: Names | Mapping[str, Sequence[object] | None] = (),
    continuous: Names = (),
    log: Names = (),
    columns: Names = (),
    drop: Names = (),
    missing: Names = (),
    taxon_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    tree_number: int | None = None,
    tree_burn_in: float | None = None,
    allow_unmatched: bool = False,
    overwrite: bool = False,
) -> Path:
    """Writes an analysis of tables or landmarks, prints how it read them, and returns its path."""
    options = dict(locals())
    with parsed(init_command, options.pop("traits"), options) as context:
        init_command.invoke(context)
    return Path(output)


@dataclass(frozen=True)
class Simulation:
    """The true values, on the scale that a summary has. The data are in `folder`."""

    folder: Path
    taxa: list[str]
    traits: list[str]
    loadings: Floats
    """Factors by traits."""
    precisions: Floats
    tip_factors: Floats
    """Taxa by factors."""


def simulate(
    output: File,
    *,
    taxa: int | None = None,
    tree: File | None = None,
    factors: int | None = None,
    continuous: int | Names = (),
    binary: int | Names = (),
    ordinal: int | Levels | None = None,
    categorical: int | Levels | None = None,
    landmarks: Mapping[str, int] | None = None,
    missing: int | str = 0,
    missing_structures: int = 0,
    sites: int = 0,
    precision: float | None = None,
    root_sample_size: float | None = None,
    seed: int | None = None,
    overwrite: bool = False,
) -> Simulation:
    """Writes data from the factor model into the folder `output`."""
    with parsed(simulate_command, (), dict(locals())) as context:
        data: Dataset = simulate_command.invoke(context)
    folder = Path(output)
    loadings, precisions, tips = (
        _rows(folder / "true" / f"{name}.csv") for name in ("loadings", "precisions", "factors")
    )
    return Simulation(
        folder,
        list(data.tree.names),
        list(data.design.columns),
        np.array([row[-1] for row in loadings], np.float64).reshape(-1, len(precisions)),
        np.array([row[-1] for row in precisions], np.float64),
        np.array([row[1:] for row in tips], np.float64),
    )


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))[1:]
