"""`pfa summarize`."""

import math
from pathlib import Path
from typing import Any

import click

from pfa.cli.options import overwrite_option


def _burn_in(_context: click.Context, _option: click.Parameter, text: str) -> float:
    from pfa.formats.numbers import parse_finite

    value = parse_finite(text.removesuffix("%"))
    scale, limit = (100, 100) if text.endswith("%") else (1, math.inf)
    if value is None or not 0 <= value < limit:
        raise click.BadParameter("give a share such as 0.25 or 25%, or a number of states.")
    return value / scale


@click.command()
@click.argument("xml", type=click.Path(path_type=Path))
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder to write to. By default NAME-summary, for NAME.xml.",
)
@click.option(
    "--prefix",
    "-prefix",
    "prefixes",
    multiple=True,
    metavar="P",
    help="The prefix that the run was given. Repeat it to pool separate runs.",
)
@click.option(
    "--log",
    "logs",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="FILE",
    help="A chain's log, with its trees beside it. Repeat it to pool chains.",
)
@click.option(
    "--burn-in",
    "--burnin",
    default="10%",
    callback=_burn_in,
    metavar="X",
    help="What to discard from each chain: a share, or a number of states. Default 10%.",
)
@click.option(
    "--align",
    type=click.Choice(["auto", "signs", "rotation"]),
    default="auto",
    help="How to make draws of the factors comparable. By default signs, unless that blurs them.",
)
@click.option("--tip", metavar="TAXON", help="The tip that ancestral shapes lead to.")
@click.option("--model", metavar="ID", help="The model of traits, if the XML has several.")
@click.option(
    "--compare",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="OTHER.xml",
    help="Show the correlations of this finished analysis of the same traits beside these.",
)
@click.option(
    "--evidence",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="From 'pfa pathsample --json'. By default it is looked for beside the logs.",
)
@click.option("--no-figures", is_flag=True, help="Leave out the figures and report.html.")
@click.option(
    "--allow-changed-input", is_flag=True, help="Accept logs from before the input was edited."
)
@overwrite_option
def summarize(xml: Path, output: Path | None, **options: Any) -> None:
    """Turn the output of the analysis in XML into tables, figures and a report."""
    from pfa.cli.screen import show_lines
    from pfa.cli.summarizing import summarize_runs

    output = output or Path(f"{xml.stem}-summary")
    summary, written = summarize_runs(xml, output, **options)
    show_lines([*summary.description, "", *summary.verdict])
    names = ", ".join(dict.fromkeys(path.relative_to(output).parts[0] for path in written))
    notes = (f"Note: {note}" for note in summary.notes)
    click.echo("\n".join([*notes, f"Wrote to {output}: {names}"]), err=True)
