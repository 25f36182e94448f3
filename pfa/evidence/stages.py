"""Runs what is left of a stage on this machine, and says how long that should take."""

import math
from dataclasses import dataclass

from pfa.evidence.store import Store
from pfa.evidence.tasks import Task
from pfa.evidence.walk import FEWEST_DRAWS, PILOT, STEPS, Route, Steps
from pfa.jobs.local import LocalCores
from pfa.jobs.stop import GO_ON

NOTABLE_SECONDS = 60.0
_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}


@dataclass(frozen=True)
class StageRunner:
    store: Store
    routes: list[Route]
    pool: LocalCores

    def run(self, stage: str, tasks: list[Task]) -> list[Steps]:
        """Raises Stopped if it is cut short."""
        results = [self.store.results(task) for task in tasks]
        places = [place for place, result in enumerate(results) if not result]
        # The longest go first, so that no core is left with one at the end.
        places.sort(key=lambda place: -tasks[place].seconds)
        if places:
            fresh = self._carry_out(stage, [tasks[place] for place in places], tasks)
            for place, result in zip(places, fresh, strict=True):
                results[place] = result
        if not all(results):
            raise self.pool.watcher.stop.error(f"; {self.store.folder} holds the work. {GO_ON}")
        return [result for result in results if result]

    def _carry_out(self, stage: str, left: list[Task], tasks: list[Task]) -> list[Steps | None]:
        watcher, total = self.pool.watcher, sum(task.seconds for task in tasks)
        before = [saved.facts["share"] if saved else 0.0 for saved in map(self.store.read, left)]

        def seconds_left(shares: list[float]) -> float:
            return sum(task.seconds * (1 - share) for task, share in zip(left, shares, strict=True))

        def tell(shares: list[float]) -> None:
            ended = len(tasks) - sum(share < 1 for share in shares)
            done = 1 - seconds_left(list(map(max, before, shares))) / total
            watcher.report(done, f"{stage}: task {ended} of {len(tasks)}")

        paths = {task.path for task in tasks}
        routes = [route for route in self.routes if route.path.name in paths]
        if text := _forecast(stage, seconds_left(before), routes):
            watcher.note(f"Note: {text}")
        watcher.begin(1 - seconds_left(before) / total)
        return self.pool.run(self.store.carry_out, left, tell)


def _forecast(stage: str, seconds: float, routes: list[Route]) -> str | None:
    """Nothing for short work. The look at the prior is always brief beside what follows."""
    if stage == STEPS and seconds > NOTABLE_SECONDS:
        return f"the steps should take about {_roughly(seconds)} of one core."
    if stage != PILOT:
        return None
    outlooks = [route.outlook() for route in routes]
    if seconds + sum(each.fullest for each in outlooks) <= NOTABLE_SECONDS:
        return None
    least, most = sum(each.least for each in outlooks), sum(each.most for each in outlooks)
    span = " to ".join(dict.fromkeys(map(_roughly, [least, most]))) if most < math.inf else None
    return (
        f"the pilot should take about {_roughly(seconds)} of one core, and the steps after it "
        f"{span or f'{_roughly(least)} or more'}. A step has at least {FEWEST_DRAWS} draws each "
        "way, so fewer --steps give a quicker, rougher estimate."
    )


def _roughly(seconds: float) -> str:
    for unit, length in _UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
