"""What `pfa run` is asked to do."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pfa.jobs.stop import CHECKPOINT_SECONDS
from pfa.model.analysis import Analysis
from pfa.sampling.destinations import Destination, destinations, is_stream
from pfa.sampling.resuming import settled


@dataclass(frozen=True)
class Request:
    """Where an option is None, a checkpoint decides it, or else the XML."""

    xml: Path
    seed: int | None = None
    chain_length: int | None = None
    target_ess: float | None = None
    log_every: int | None = None
    as_written: bool = False
    threads: int = 1
    prefix: str = ""
    folder: Path = Path()
    overwrite: bool = False
    resume: bool = False
    checkpoint_every: float = CHECKPOINT_SECONDS
    chain: int | None = None
    """Its number, if it is one of several."""

    def fixed_options(self) -> dict[str, Any]:
        """Those that cannot change within a run."""
        return {
            "seed": self.seed,
            "log_every": self.log_every,
            "as_written": self.as_written or None,
        }

    def goal(self) -> dict[str, Any]:
        return {"chain_length": self.chain_length, "target_ess": self.target_ess}

    def following(self, facts: dict[str, Any], analysis: Analysis, path: Path) -> "Request":
        """As it must be to go on from a checkpoint."""
        if facts.get("chain") != self.chain:
            facts = {}
        options = settled(self.fixed_options(), facts, analysis, path)
        options["as_written"] = bool(options["as_written"])
        has_goal = any(value is not None for value in self.goal().values())
        return replace(self, **options, **({} if has_goal else facts["goal"]))

    def outputs(self, analysis: Analysis) -> list[Destination]:
        return destinations(analysis, self.prefix, self.overwrite, self.folder, self.chain)

    def checkpoint(self, analysis: Analysis) -> Destination | None:
        """Named after the first output file, whose lock so covers it."""
        for first in self.outputs(analysis):
            if not is_stream(first.path):
                return replace(first, path=first.path.with_name(f"{first.path.name}.checkpoint"))
        return None
