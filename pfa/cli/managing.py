"""--slurm, --print-script and --status, which look after a command's tasks and sample nothing."""

import os
import time
from dataclasses import fields
from decimal import Decimal

import click
from click.core import ParameterSource

from pfa.cli.cluster import RESOURCES, Cluster
from pfa.cli.durations import duration
from pfa.cli.screen import show, show_lines
from pfa.jobs import slurm
from pfa.jobs.slurm_script import Submission, job_name
from pfa.jobs.workload import Workload, all_tasks


def manage(cluster: Cluster, work: Workload, cores: int) -> None:
    """Zero or -1 cores, which stand for all of this machine's, give each task one."""
    context = click.get_current_context()
    job = _submission(context, cluster, work, max(cores, 1))
    if cluster.status:
        show_lines(_status(work, slurm.queued_tasks(job.name) if cluster.slurm else {}))
    elif cluster.print_script:
        show(os.fsencode(slurm.printed_script(work, job)))
    else:
        click.echo("\n".join(slurm.submit(work, job, resume=context.params["resume"])), err=True)
        click.echo("To see their progress, repeat this command with --status.", err=True)


def _submission(context: click.Context, cluster: Cluster, work: Workload, cores: int) -> Submission:
    xml, limit = context.params["xml"], context.params["max_time"]
    settled = {"xml", "seed", "resume", "max_time", *(each.name for each in fields(cluster))}
    arguments = [
        _spelled(option.opts[0], context.params[option.name])
        for option in context.command.params
        if option.name
        and option.name not in settled
        and context.get_parameter_source(option.name) is ParameterSource.COMMANDLINE
    ]
    command = [str(context.command.name), str(xml.absolute())]
    return Submission(
        job_name(xml, work.home),
        [*command, *arguments, f"--seed={work.seed}", "--resume"],
        [_spelled("--max-time", limit)] if limit else [],
        cores,
        {name: getattr(cluster, name) for name in RESOURCES},
    )


def _spelled(flag: str, value: object) -> str:
    if isinstance(value, list):
        value = ",".join(map(str, value))
    elif isinstance(value, float):
        # A time cannot have an exponent.
        value = f"{Decimal(repr(value)):f}"
    return flag if value is True else f"{flag}={value}"


def _status(work: Workload, queued: dict[int, slurm.Queued]) -> list[str]:
    rows = [("Task", "Work", "Done", "Saved", "State")]
    for task in all_tasks(work):
        each = work.standing(task)
        saved = f"{duration(max(time.time() - each.saved_at, 0))} ago" if each.saved_at else "-"
        state = "finished" if each.is_finished else "unfinished" if each.saved_at else "not started"
        state = queued[task].state if task in queued else state
        rows.append((str(task), each.name, f"{each.share:.0%}", saved, state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
