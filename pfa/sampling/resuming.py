"""What every kind of checkpoint says about the work, and the checks before it is taken up."""

import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfa.errors import Location, Problem, ResumeError
from pfa.formats.checkpoint import read_checkpoint, refusal
from pfa.model.analysis import Analysis
from pfa.sampling.provenance import input_hashes


def drawn_seed() -> int:
    """From the system's entropy, so that jobs started together differ."""
    return secrets.randbits(48) + 1


def settled(
    given: Mapping[str, Any], facts: Mapping[str, Any], analysis: Analysis, path: Path
) -> dict[str, Any]:
    """The checkpoint's value of each option in `given`, where None stands for one left out."""
    if facts.get("inputs") != list(input_hashes(analysis)):
        cause = "the XML, or a file that it reads, has changed since this checkpoint was written."
        raise refusal(path, cause, "Put the input back as it was (--chain-length extends a run)")
    earlier = {name: facts["options"].get(name) for name in given}
    for name, value in given.items():
        if value is not None and value != earlier[name]:
            flag = f"--{name.replace('_', '-')}"
            began = (
                f"with {flag} {earlier[name]}" if earlier[name] is not None else f"without {flag}"
            )
            raise refusal(path, f"the run was begun {began}.", f"Leave {flag} out")
    return earlier


def is_unfinished(path: Path) -> bool:
    """Whether a new run would destroy work. A damaged checkpoint is given the benefit of doubt."""
    try:
        earlier = read_checkpoint(path)
    except ResumeError:
        return True
    return bool(earlier and not earlier.facts["is_finished"] and earlier.facts.get("state") != 0)


def unfinished_work(path: Path) -> Problem:
    remedy = "Pass --resume to go on with it, or --overwrite to start again."
    return Problem(Location(str(path)), "this holds an unfinished run.", remedy)
