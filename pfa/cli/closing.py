"""What is written when a run ends: the operator table, the ESS table and the reports."""

from collections.abc import Mapping

from pfa.formats.operator_table import operator_table
from pfa.model.analysis import Report, Timer
from pfa.model.base import Item, Quantity
from pfa.sampling.loggers import TraceLogger, Write
from pfa.sampling.outputs import OutputFile
from pfa.sampling.runner import Run
from pfa.summary.mixing import measure_mixing, mixing_table


def write_closing(run: Run, files: Mapping[Item, OutputFile], show: Write) -> None:
    analysis = run.compiled.builder.analysis
    table = operator_table([*run.compiled.operators, *run.compiled.added_moves]).encode()
    if analysis.mcmc in files:
        files[analysis.mcmc].write(table)
    show(table)
    traces = [logger for logger in run.loggers if isinstance(logger, TraceLogger)]
    for logger in [logger for logger in traces if logger.log in files] or traces:
        name = files[logger.log].path if logger.log in files else "the screen log"
        show(_mixing(run, logger, str(name)).encode(errors="replace"))
    for report in analysis.every(Report):
        text = " ".join("".join(_report_text(run, item) for item in report.contents).split())
        (files[report].write if report in files else show)(f"{text}\n".encode())


def _mixing(run: Run, logger: TraceLogger, name: str) -> str:
    kept, analyses = logger.kept, run.compiled.builder.factor_analyses
    thinned = f", from one row in {kept.step // logger.log.every}"
    title = f"Effective sample sizes in {name} (Tracer's estimator, 10% burn-in"
    title += f"{thinned if kept.step > logger.log.every else ''})"
    measured = measure_mixing(logger.columns, logger.labels, kept.rows, analyses)
    return "\n".join([title, *mixing_table(measured), "", ""])


def _report_text(run: Run, item: str | Timer | Quantity) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Timer):
        return f" {run.seconds:.3f} seconds "
    values = " ".join(f"{value:.10g}" for value in run.compiled.builder.quantity(item).values())
    return f" {item.name}={values} "
