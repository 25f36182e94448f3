"""What a checkpoint of one chain holds, and how it is put back."""

from pathlib import Path

import numpy as np

from pfa.formats.checkpoint import Checkpoint, grouped, read_checkpoint, refusal, write_checkpoint
from pfa.jobs.workload import Standing
from pfa.sampling.outputs import Files, Mark, OutputFile
from pfa.sampling.provenance import input_hashes, this_build
from pfa.sampling.request import Request
from pfa.sampling.runner import Run
from pfa.sampling.snapshot import Snapshots


class Checkpoints:
    """Outputs and logs are known by their place in the XML, so a folder can be moved."""

    def __init__(self, path: Path | None, run: Run, request: Request, files: Files) -> None:
        self.path = path
        """None if the run has no output file, and so nothing to lose."""
        self._run, self._request, self._files = run, request, files
        self._snapshots = Snapshots(run.compiled.builder.state)

    def take(self, share: float) -> Checkpoint:
        """Before state 0 is logged there is nothing to keep but the options."""
        run, request = self._run, self._request
        facts: dict[str, object] = {
            "build": this_build(),
            "inputs": input_hashes(run.compiled.builder.analysis),
            "options": request.fixed_options(),
            "goal": request.goal(),
            "chain": request.chain,
            "state": run.chain.step,
            "share": share,
            "is_finished": False,
        }
        if run.chain.pending and not run.chain.step:
            return Checkpoint(facts)
        arrays, generator = self._snapshots.take()
        facts |= {
            "generator": generator,
            "seconds": run.seconds,
            "marks": [file.mark for file in self._files.values()],
            "kept_steps": [logger.kept.step for logger in run.traces],
        }
        kept = {str(place): logger.kept.rows for place, logger in enumerate(run.traces)}
        return Checkpoint(facts, grouped("state", arrays) | grouped("kept", kept))

    def write(self, checkpoint: Checkpoint, *, is_finished: bool = False) -> None:
        if self.path:
            for file in self._files.values():
                file.sync()
            facts = checkpoint.facts | {"is_finished": is_finished}
            write_checkpoint(self.path, Checkpoint(facts, checkpoint.arrays))

    def restore(self, checkpoint: Checkpoint) -> bool:
        """Verifies the files and loads the chain. False if the chain had not begun."""
        facts, run = checkpoint.facts, self._run
        if self.path is None or "generator" not in facts:
            return False
        for file, pair in zip(self._files.values(), facts["marks"], strict=True):
            file.mark = Mark(*pair)
            if not file.is_stream:
                _verify(file, self.path)
        self._snapshots.restore(checkpoint.group("state"), facts["generator"], self.path)
        kept = checkpoint.group("kept")
        for place, logger in enumerate(run.traces):
            logger.kept.restore(np.asarray(kept[str(place)], float), facts["kept_steps"][place])
        run.seconds = facts["seconds"]
        return True


def _verify(file: OutputFile, checkpoint: Path) -> None:
    if file.size < file.mark.length:
        fault = "is missing" if file.is_new else f"has been shortened to {file.size:,} bytes"
    elif not file.matches_mark():
        fault = "has been changed"
    else:
        return
    cause = f"the file {fault} since '{checkpoint}' counted {file.mark.length:,} bytes in it."
    raise refusal(file.path, cause, "Restore it from a copy")


def standing_of(name: str, path: Path) -> Standing:
    if not (checkpoint := read_checkpoint(path)):
        return Standing(name)
    facts = checkpoint.facts
    saved_at = path.stat().st_mtime if "generator" in facts else None
    return Standing(
        f"{name}, state {facts['state']:,}", facts["share"], facts["is_finished"], saved_at
    )
