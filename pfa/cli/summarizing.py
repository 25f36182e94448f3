"""What `pfa summarize` does, apart from its options and its messages."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from pfa.config import load_analysis
from pfa.errors import OutputError, PfaError, some
from pfa.summary.folder import OutputFolder
from pfa.summary.result import LoadingsSummary, RunSummary, TraitSummary
from pfa.summary.summarizer import Options, Summarizer
from pfa.summary.writing import write_aligned_logs, write_tables

_SHARED_OPTIONS = ("prefixes", "burn_in", "allow_changed_input")


def summarize_runs(
    xml: Path,
    output: Path | None,
    *,
    overwrite: bool,
    no_figures: bool,
    compare: Sequence[Path],
    **options: Any,
) -> tuple[RunSummary, list[Path]]:
    """The summary, and the files that were written."""
    analysis, compared = load_analysis(xml), [load_analysis(each) for each in compare]
    folder = OutputFolder(output, [], overwrite=overwrite) if output else None
    with ExitStack() as stack:
        try:
            summarizer = Summarizer(xml, analysis, Options(**options), stack, compared)
            shared = Options(**{name: options[name] for name in _SHARED_OPTIONS})
            others = [
                Summarizer(*each, shared, stack) for each in zip(compare, compared, strict=True)
            ]
            summary = _beside(summarizer.summary(), others)
        except OSError as error:
            raise OutputError(
                f"cannot keep the draws in '{gettempdir()}': {error.strerror}.\n"
                "  Fix: Set TMPDIR to a folder with about as much room as the logs take."
            ) from None
        if not folder:
            return summary, []
        folder.inputs += [path for each in (summarizer, *others) for path in each.inputs]
        with folder.staged() as stage:
            write_tables(summary, stage)
            if summarizer.logged and isinstance(summary, LoadingsSummary):
                write_aligned_logs(summarizer.logged, stage)
            if not no_figures:
                from pfa.report import write_report

                write_report(
                    summary,
                    stage,
                    summary.correlations if isinstance(summary, TraitSummary) else (),
                )
    if stale := folder.left_over():
        summary.notes.append(f"These files in {output} are not from this summary: {some(stale)}.")
    return summary, folder.written


def _beside(summary: RunSummary, others: list[Summarizer]) -> RunSummary:
    if not others:
        return summary
    if not isinstance(summary, TraitSummary):
        raise PfaError("the analysis has no model of traits.\n  Fix: Leave out --compare.")
    for other in others:
        summary = other.beside(summary)
    return summary
