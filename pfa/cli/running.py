"""What `pfa run` does on this machine, apart from its options."""

from typing import TYPE_CHECKING

from pfa.cli.describe import overview
from pfa.cli.durations import duration
from pfa.jobs.stop import GO_ON
from pfa.jobs.watcher import Watcher
from pfa.model.analysis import Analysis
from pfa.sampling.closing import closing_tables
from pfa.sampling.request import Request
from pfa.sampling.session import Session, open_session

if TYPE_CHECKING:
    from pfa.sampling.chains import Chains


def run_one(analysis: Analysis, request: Request, watcher: Watcher) -> None:
    """Raises Stopped if it is cut short."""
    with open_session(analysis, request) as session:
        sampler, was_finished = session.run, session.is_finished
        watcher.note(_introduction(session))
        if session.is_resumed and not was_finished:
            watcher.note("\n".join([f"Resuming at state {sampler.chain.step:,}.", *session.notes]))
        session.sample(watcher)
    watcher.show(closing_tables(sampler, session.files))
    place = f"state {sampler.chain.step:,}"
    if was_finished:
        watcher.note(f"The run had finished already, at {place}; --chain-length extends it.")
        return
    written = "".join(f"\nWrote {file.path}" for file in session.files.values())
    ending = f"{place} in {duration(sampler.seconds)}.{written}"
    if not session.is_finished:
        raise watcher.stop.error(f" at {ending}" + f"\n{GO_ON}" * bool(session.checkpoints.path))
    watcher.note("\n".join([*session.goal.verdict(), f"Reached {ending}"]))


def run_several(analysis: Analysis, work: "Chains", watcher: Watcher) -> None:
    """Raises Stopped if any chain is cut short."""
    unfinished = work.prepare(list(work.requests))
    with work.open(1) as session:
        introduction = _introduction(session).replace(" [chain=1]", "")
    del session  # It holds a whole chain.
    watcher.note("\n".join([introduction, *work.notes]))
    if unfinished:
        work.sample(unfinished, watcher)
    watcher.show(work.comparison())
    paths = [each.path for task in unfinished for each in work.requests[task].outputs(analysis)]
    written = "\n".join(f"Wrote {path}" for path in paths)
    watcher.note(written or "Every chain had finished already; --chain-length extends them.")


def _introduction(session: Session) -> str:
    return "\n".join([*session.comments, *overview(session.run.compiled.builder)])
