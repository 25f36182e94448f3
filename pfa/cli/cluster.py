"""The options that hand a command's work to a scheduler."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from pfa.cli.options import with_options

if TYPE_CHECKING:
    from pfa.jobs.workload import Workload

RESOURCES = {"partition": "NAME", "time": "TIME", "mem": "SIZE", "account": "NAME"}
_OPTIONS = [
    click.option("--slurm", is_flag=True, help="Submit the work as a Slurm job array."),
    *(
        click.option(f"--{name}", metavar=metavar, help="Passed to sbatch, for each task.")
        for name, metavar in RESOURCES.items()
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
        for name in RESOURCES:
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


def cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command receives them together, as `cluster`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        cluster = Cluster(**{each.name: given.pop(each.name) for each in fields(Cluster)})
        cluster.check(given)
        given["resume"] |= cluster.implies_resume
        command(cluster=cluster, **given)

    return with_options(_OPTIONS, gathered)
