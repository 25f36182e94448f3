"""The figures, and the page that holds them."""

from collections.abc import Iterator
from pathlib import Path

from pfa.errors import OutputError
from pfa.report.page import FIGURE_FOLDER, FIGURE_FORMATS, as_html
from pfa.report.pdf import as_pdf, as_png
from pfa.report.sections import sections_of
from pfa.report.svg import as_svg
from pfa.summary.result import RunSummary

__all__ = ["write_report"]


def write_report(summary: RunSummary, directory: Path) -> list[Path]:
    """Writes `figures/` and `report.html`, over any that are there. Returns the files' paths."""
    paths = []
    for name, content in _files(summary):
        paths.append(path := directory / name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise OutputError(f"cannot write to '{path}': {error.strerror}.") from None
    return paths


def _files(summary: RunSummary) -> Iterator[tuple[str, bytes]]:
    sections = sections_of(summary)
    svgs = {}
    for figure in (figure for section in sections for figure in section.figures):
        svg = svgs[figure.name] = as_svg(figure.drawing, figure.caption)
        pdf = as_pdf(figure.drawing, figure.name)
        contents = {"pdf": pdf, "svg": svg.encode(), "png": as_png(pdf)}
        for kind in FIGURE_FORMATS:
            yield f"{FIGURE_FOLDER}/{figure.name}.{kind}", contents[kind]
    page = as_html(summary.title, summary.verdict, summary.converged, sections, svgs)
    yield "report.html", page.encode()
