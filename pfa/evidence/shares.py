"""A study as the numbered tasks of a cluster."""

from dataclasses import dataclass

from pfa.errors import PfaError
from pfa.evidence.campaign import Campaign
from pfa.evidence.paths import PowerPath
from pfa.evidence.store import label
from pfa.evidence.study import STAGES
from pfa.evidence.tasks import Task
from pfa.jobs.local import LocalCores
from pfa.jobs.locks import lock_file
from pfa.jobs.watcher import Watcher
from pfa.jobs.workload import Standing
from pfa.limits import available_cores

LAST = len(STAGES) - 1


@dataclass(frozen=True)
class _Share:
    path: PowerPath
    stages: range
    first: int = 0
    stride: int = 1

    @property
    def name(self) -> str:
        return label(self.path.name) + (f"-part{self.first + 1}" if self.stride > 1 else "")


class Shares:
    """A task for each path. If paths are split, it only surveys, and others take the steps."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign, paths, split = campaign, campaign.study.paths, campaign.request.split
        self.home, self.seed = campaign.home, campaign.seed
        self._shares = [_Share(path, range(LAST if split > 1 else LAST + 1)) for path in paths]
        self.stages = [range(1, len(paths) + 1)]
        if split > 1:
            last = range(LAST, LAST + 1)
            self._shares += [_Share(path, last, at, split) for path in paths for at in range(split)]
            self.stages.append(range(len(paths) + 1, len(self._shares) + 1))

    def _tasks(self, share: _Share, stage: int) -> list[Task] | None:
        """None until the stages before it have ended."""
        known = self._campaign.store.known_stages(share.path, self._campaign.study.settings)
        return known[stage][share.first :: share.stride] if stage < len(known) else None

    def standing(self, task: int) -> Standing:
        share, store = self._shares[task - 1], self._campaign.store
        times: list[float] = []
        for stage in share.stages:
            if (tasks := self._tasks(share, stage)) is None:
                return Standing(share.name)
            saved = [(each, found.facts) for each in tasks if (found := store.read(each))]
            times += [store.path(each).stat().st_mtime for each, _ in saved]
            if sum(facts["is_finished"] for _, facts in saved) < len(tasks):
                done = sum(each.seconds * facts["share"] for each, facts in saved)
                return Standing(
                    f"{share.name}, {STAGES[stage].lower()}",
                    done / sum(each.seconds for each in tasks),
                    saved_at=max(times, default=None),
                )
        return Standing(share.name, 1.0, True, max(times, default=None))

    def prepare(self, tasks: list[int], *, reserve: bool = True) -> list[int]:
        campaign = self._campaign
        campaign.check()
        if reserve:
            with campaign.locked(shared=campaign.request.resume):
                self._begin()
        return [task for task in tasks if not self.standing(task).is_finished]

    def _begin(self) -> None:
        with lock_file(self.home.with_name("record.lock")):
            self._campaign.begin()

    def run(self, task: int, watcher: Watcher) -> None:
        """Raises Stopped if it is cut short."""
        campaign, share = self._campaign, self._shares[task - 1]
        notes = campaign.check()
        with campaign.locked(shared=True), lock_file(self.home.with_name(f"{share.name}.lock")):
            watcher.stop.defer()
            if not self.home.exists():
                self._begin()
            watcher.note("\n".join([*campaign.comments, *campaign.notes, *notes]))
            with LocalCores(available_cores(campaign.request.cores), watcher) as pool:
                for stage in share.stages:
                    if (tasks := self._tasks(share, stage)) is None:
                        survey = campaign.study.paths.index(share.path) + 1
                        raise PfaError(
                            f"task {task} needs the results of task {survey}.\n"
                            f"  Fix: Run tasks 1 to {len(self.stages[0])} to their end first."
                        )
                    campaign.stage(STAGES[stage], tasks, pool)
