"""`pfa simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pfa.cli.options import a_number, model_option, overwrite_option, seed_option
from pfa.limits import MAX_FACTORS, MAX_TAXA

if TYPE_CHECKING:
    from pfa.simulation.dataset import Dataset

_USUAL_TAXA, _USUAL_FACTORS, _USUAL_TRAITS = 30, 2, 10
_MOST_SITES = 10_000_000
_POSITIVE = click.FloatRange(1e-12, 1e12)


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder for the data and the true values.",
)
@click.option(
    "--taxa",
    type=click.IntRange(2, MAX_TAXA),
    metavar="N",
    help=f"Tips of a random tree. Default {_USUAL_TAXA}.",
)
@click.option(
    "--tree", type=click.Path(path_type=Path), metavar="FILE", help="Use this tree instead."
)
@model_option
@click.option(
    "--factors",
    type=click.IntRange(1, MAX_FACTORS),
    metavar="K",
    help=f"How many. Default {_USUAL_FACTORS}.",
)
@click.option("--continuous", multiple=True, metavar="N|NAMES", help="Continuous traits.")
@click.option("--binary", multiple=True, metavar="N|NAMES", help="Absent or present.")
@click.option("--ordinal", multiple=True, metavar="N|NAME=low,mid,high", help="Ordered levels.")
@click.option("--categorical", multiple=True, metavar="N|NAME=a,b,c", help="Unordered levels.")
@click.option("--landmarks", multiple=True, metavar="NAME=N", help="A structure, in NAME.tps.")
@click.option("--missing", default="0", metavar="N|P%", help="Cells of the table to leave out.")
@click.option(
    "--missing-structures",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Taxa that each lack one whole structure.",
)
@click.option(
    "--sites", type=click.IntRange(0, _MOST_SITES), default=0, metavar="N", help="Of aligned DNA."
)
@click.option(
    "--precision",
    type=_POSITIVE,
    callback=a_number,
    metavar="X",
    help="Of every continuous residual. By default each is drawn from 2 to 8.",
)
@click.option(
    "--root-sample-size",
    type=_POSITIVE,
    callback=a_number,
    metavar="X",
    help="Draw the root with this precision. By default it makes the tips average zero.",
)
@seed_option
@overwrite_option
def simulate(
    output: Path,
    taxa: int | None,
    tree: Path | None,
    model: str,
    factors: int | None,
    landmarks: tuple[str, ...],
    missing: str,
    missing_structures: int,
    sites: int,
    precision: float | None,
    root_sample_size: float | None,
    seed: int | None,
    overwrite: bool,
    **kinds: tuple[str, ...],
) -> "Dataset":
    """Write data from the model as plain files, with the true values beside them.

    The options for traits and landmarks can be repeated. With none, there are 10 continuous traits.
    """
    from dataclasses import replace

    from pfa.cli.screen import show_lines
    from pfa.sampling.resuming import drawn_seed
    from pfa.simulation import dataset, folder, options
    from pfa.simulation.design import Design

    if taxa and tree:
        raise click.UsageError("give either --taxa N or --tree FILE.")
    if model == "diffusion" and (factors or precision):
        raise click.UsageError(
            "diffusion has no factors or residuals: drop --factors, --precision."
        )
    if not landmarks and not any(kinds.values()):
        kinds["continuous"] = (str(_USUAL_TRAITS),)
    design = Design(
        tree=options.given_tree(tree) if tree else taxa or _USUAL_TAXA,
        factors=None,
        traits=options.table_traits(kinds),
        structures=tuple(map(options.structure, landmarks)),
        precision=precision,
        root_sample_size=root_sample_size,
        missing_structures=missing_structures,
        sites=sites,
    )
    design = replace(
        design,
        factors=factors or min(_USUAL_FACTORS, len(design.columns)) if model == "factors" else None,
        missing_cells=options.missing_count(missing, design.taxon_count * len(design.traits)),
    )
    options.check_design(design)
    data = dataset.simulate(design, drawn_seed() if seed is None else seed)
    written = folder.write_dataset(data, output, [tree] if tree else [], overwrite=overwrite)
    heading = f"Simulated {design.taxon_count:,} taxa with seed {data.seed}, and wrote:"
    show_lines([heading, *(f"  {path}" for path in written)])
    for note in folder.notes_on(data, output, written):
        click.echo(f"Note: {note}", err=True)
    return data  # For pfa.simulate.
