"""What `pfa summarize` does, apart from its options and its messages."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from pfa.config import load_analysis
from pfa.errors import OutputError, some
from pfa.summary.folder import OutputFolder
from pfa.summary.result import LoadingsSummary, RunSummary
from pfa.summary.summarizer import Options, Summarizer
from pfa.summary.writing import write_aligned_logs, write_tables


def summarize_runs(
    xml: Path, output: Path | None, *, overwrite: bool, no_figures: bool, **options: Any
) -> tuple[RunSummary, list[Path]]:
    """The summary, and the files that were written."""
    analysis = load_analysis(xml)
    folder = OutputFolder(output, [], overwrite=overwrite) if output else None
    with ExitStack() as stack:
        try:
            summarizer = Summarizer(xml, analysis, Options(**options), stack)
            summary = summarizer.summary()
        except OSError as error:
            raise OutputError(
                f"cannot keep the draws in '{gettempdir()}': {error.strerror}.\n"
                "  Fix: Set TMPDIR to a folder with about as much room as the logs take."
            ) from None
        if not folder:
            return summary, []
        folder.inputs += summarizer.inputs
        with folder.staged() as stage:
            write_tables(summary, stage)
            if summarizer.logged and isinstance(summary, LoadingsSummary):
                write_aligned_logs(summarizer.logged, stage)
            if not no_figures:
                from pfa.report import write_report

                write_report(summary, stage)
    if stale := folder.left_over():
        summary.notes.append(f"These files in {output} are not from this summary: {some(stale)}.")
    return summary, folder.written
