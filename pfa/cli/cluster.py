"""The options that hand a command's work to a scheduler."""

import functools
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from pfa.cli.options import with_options
from pfa.cli.progress import duration, show

if TYPE_CHECKING:
    from pfa.jobs.slurm_script import Submission
    from pfa.jobs.workload import Workload

_RESOURCES = {"partition": "NAME", "time": "TIME", "mem": "SIZE", "account": "NAME"}
_OPTIONS = [
    click.option("--slurm", is_flag=True, help="Submit the work as a Slurm job array."),
    *(
        click.option(f"--{name}", metavar=metavar, help="Passed to sbatch, for each task.")
        for name, metavar in _RESOURCES.items()
    ),
    click.option("--print-script", is_flag=True, help="Print what --slurm would submit."),
    click.option("--status", is_flag=True, help="Show how far each task has come."),
    click.option(
        "--task",
        type=click.IntRange(min=1),
        metavar="N",
        help="Begin or resume only this task, as one job of an array. Needs --seed.",
    ),
]


@dataclass(frozen=True)
class Cluster:
    slurm: bool
    partition: str | None
    time: str | None
    mem: str | None
    account: str | None
    print_script: bool
    status: bool
    task: int | None

    @property
    def manages(self) -> bool:
        """Whether the command only looks after tasks, and samples nothing."""
        return self.slurm or self.print_script or self.status

    @property
    def implies_resume(self) -> bool:
        return self.print_script or self.status or self.task is not None

    def check(self, given: dict[str, Any]) -> None:
        for name in _RESOURCES:
            if getattr(self, name) is not None and not (self.slurm or self.print_script):
                hint = "; --max-time limits a local run" * (name == "time")
                raise click.UsageError(f"--{name} needs --slurm{hint}.")
        if self.task and self.manages:
            raise click.UsageError("--task cannot go with --slurm, --print-script or --status.")
        if self.task and given["seed"] is None:
            raise click.UsageError("--task needs --seed, the same for all the tasks.")
        if (self.print_script or self.task) and given["overwrite"] and not given["resume"]:
            raise click.UsageError(
                "tasks always resume, so --overwrite would not start them again. Remove the old "
                "checkpoints and outputs, or choose other names."
            )

    def check_task(self, work: "Workload") -> None:
        if self.task and self.task > (count := work.stages[-1][-1]):
            raise click.BadParameter(f"the tasks are 1 to {count}.", param_hint="--task")

    def manage(self, work: "Workload", cores: int) -> None:
        from pfa.jobs import slurm

        job = self._submission(work, cores)
        if self.status:
            queued = slurm.queued_tasks(job.name) if self.slurm else {}
            show(_status(work, {task: each.state for task, each in queued.items()}).encode())
        elif self.print_script:
            show(os.fsencode(slurm.printed_script(work, job)))
        else:
            resume = click.get_current_context().params["resume"]
            click.echo("\n".join(slurm.submit(work, job, resume=resume)), err=True)
            click.echo("To see their progress, repeat this command with --status.", err=True)

    def _submission(self, work: "Workload", cores: int) -> "Submission":
        from pfa.jobs.slurm_script import Submission, job_name

        context = click.get_current_context()
        xml, limit = context.params["xml"], context.params["max_time"]
        settled = {"xml", "seed", "resume", "max_time", *(each.name for each in fields(self))}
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
            {name: getattr(self, name) for name in _RESOURCES},
        )


def _spelled(flag: str, value: object) -> str:
    if isinstance(value, list):
        value = ",".join(map(str, value))
    if isinstance(value, float):
        value = f"{value:.20f}".rstrip("0") + "0" if "e" in str(value) else value
    return flag if value is True else f"{flag}={value}"


def _status(work: "Workload", queued: dict[int, str]) -> str:
    rows = [("Task", "Work", "Done", "Saved", "State")]
    for task in (task for stage in work.stages for task in stage):
        each = work.standing(task)
        saved = f"{duration(max(time.time() - each.saved_at, 0))} ago" if each.saved_at else "-"
        state = "finished" if each.is_finished else "unfinished" if each.saved_at else "not started"
        rows.append((str(task), each.name, f"{each.share:.0%}", saved, queued.get(task, state)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command receives them together, as `cluster`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        cluster = Cluster(**{each.name: given.pop(each.name) for each in fields(Cluster)})
        cluster.check(given)
        given["resume"] |= cluster.implies_resume
        command(cluster=cluster, **given)

    return with_options(_OPTIONS, gathered)
