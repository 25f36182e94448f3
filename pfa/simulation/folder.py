"""The folder that a simulation is written to. Every file is checked before any is changed."""

from functools import partial
from pathlib import Path

import numpy as np

from pfa.errors import InputError, some, write_error
from pfa.sampling.destinations import Destination, check_destinations, in_the_way
from pfa.simulation.data_files import data_files
from pfa.simulation.dataset import Dataset
from pfa.simulation.true_files import true_files, write_record

_KINDS_OF_FILE = ("traits.csv", "*.tps", "alignment.fasta", "true/*")


def write_dataset(
    data: Dataset, folder: Path, inputs: list[Path], *, overwrite: bool
) -> list[Path]:
    writers = data_files(data) | true_files(data)
    writers["simulation.json"] = partial(write_record, data)
    paths = [folder / name for name in writers]
    planned = [Destination.from_option("-o", path, overwrite) for path in paths]
    path = folder
    try:
        check_destinations([each for each in planned if each.path.parent.exists()], inputs)
        if problems := in_the_way(planned):
            raise InputError(problems[0])
        (folder / "true").mkdir(parents=True, exist_ok=True)
        for path, write in zip(paths, writers.values(), strict=True):
            write(path)
    except OSError as error:
        raise write_error(path, error) from None
    return paths


def notes_on(data: Dataset, folder: Path, written: list[Path]) -> list[str]:
    """What would surprise someone who goes on to analyse the folder."""
    notes = []
    for trait, values, gone in zip(
        data.design.traits, data.table.T, data.is_missing.T, strict=True
    ):
        if trait.levels:
            counts = np.bincount(values[~gone].astype(np.int64), minlength=len(trait.levels))
            if unseen := [trait.levels[level] for level in np.flatnonzero(counts == 0)]:
                notes.append(f"no taxon has the level {some(unseen)} of '{trait.name}'.")
    if len(notes) > 5:
        notes = [f"{len(notes):,} discrete traits have a level that no taxon has."]
    found = {path for kind in _KINDS_OF_FILE for path in folder.glob(kind)}
    if others := sorted(map(str, found - set(written))):
        notes.append(f"these files are not from this simulation: {some(others)}.")
    return notes
