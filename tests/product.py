"""Uses pfa as a user does: writes XML, runs the command, reads what it wrote."""

import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from pfa.cli import main
from pfa.formats.tree_file import find_trees

ROOT = Path(__file__).parents[1]
INTEGRATED = (ROOT / "configs" / "integrated.xml").read_text()
SAMPLED = (ROOT / "configs" / "sampled.xml").read_text()
JOINT = (ROOT / "configs" / "joint.xml").read_text()

SMALL = """<beast>
<parameter id="x" value="0.5"/>
<!-- more -->
<operators id="operators">
<randomWalkOperator weight="1" windowSize="1"><parameter idref="x"/></randomWalkOperator>
</operators>
<mcmc id="mcmc" chainLength="1000">
<joint id="joint">
<normalPrior mean="0" stdev="1"><parameter idref="x"/></normalPrior>
</joint>
<operators idref="operators"/>
<log logEvery="10" fileName="small.log"><joint idref="joint"/><parameter idref="x"/></log>
</mcmc>
</beast>
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edit(text, *changes):
    """Replaces old by new, for each pair. In old, `...` stands for the shortest run of any text."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        pattern = ".*?".join(map(re.escape, old.split("...")))
        text, count = re.subn(pattern, new.replace("\\", r"\\"), text, flags=re.DOTALL)
        assert count, f"nothing matches {old!r}"
    return text


def small_with(elements):
    return edit(SMALL, "<!-- more -->", elements)


def line_of(text, marker):
    return text[: text.index(marker)].count("\n") + 1


def save(text, name="a.xml"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def files():
    """The content of every file under the current directory."""
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def problems(self):
        """The line, cause and remedy of each error in a.xml."""
        found = re.findall(r"^Error: a\.xml, line (\d+): (.+)\n  Fix: (.+)$", self.err, re.M)
        assert len(found) == self.err.count("Error:"), self.err
        return [(int(line), cause, remedy) for line, cause, remedy in found]


def pfa(*arguments):
    """The command, in this process. What would be a traceback is raised."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["pfa", *map(str, arguments)]),
        mock.patch.dict(os.environ),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return Outcome(ending.value.code, out.buffer.getvalue().decode(), err.getvalue())


def succeed(*arguments):
    outcome = pfa(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def run(text, *options):
    """A successful run, with seed 1 unless the options give another."""
    return succeed("run", save(text), "--seed", 1, *options)


def check(text, *options):
    return succeed("check", save(text), *options)


def assert_refused(text, marker, cause, remedy=""):
    """`pfa check` reports one problem, on the line of `marker`, with these words."""
    outcome = pfa("check", save(text))
    assert outcome.code == 1
    assert len(outcome.problems) == 1, outcome.err
    line, stated_cause, stated_remedy = outcome.problems[0]
    assert cause in stated_cause
    assert remedy in stated_remedy
    assert line == line_of(text, marker)


def start(*arguments, **streams):
    """Python in a process of its own, with this checkout on its path."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, text=True, **streams)


def finish(process):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    return Outcome(process.returncode, out, err)


@dataclass(frozen=True)
class Log:
    comments: list[str]
    labels: list[str]
    states: list[int]
    rows: np.ndarray

    def __getitem__(self, label):
        return self.rows[:, self.labels.index(label)]

    def columns(self, labels):
        return self.rows[:, [self.labels.index(label) for label in labels]]


_REAL = r"(?:-?\d+\.\d+(?:E-?\d+)?|NaN|-?Infinity)"


def read_log(path):
    """Reads a log, and asserts all that Tracer needs of one."""
    *lines, last = Path(path).read_bytes().decode().split("\n")
    assert last == "", "the last row is cut"
    head = next(index for index, line in enumerate(lines) if not line.startswith("#"))
    first, *labels = lines[head].split("\t")
    assert first == "state"
    assert all(labels)
    assert len({first, *labels}) == len(labels) + 1
    row = re.compile(rf"\d+(?:\t{_REAL}){{{len(labels)}}}")
    assert all(row.fullmatch(line) for line in lines[head + 1 :])
    table = np.loadtxt(lines[head + 1 :], delimiter="\t", ndmin=2)
    states = table[:, 0].astype(int).tolist()
    assert states[0] == 0
    assert len(set(np.diff(states))) <= 1
    return Log(lines[:head], labels, states, table[:, 1:])


def read_trees(path):
    return [text.read() for text in find_trees(Path(path).read_text(), Path(path))]


def beast_tool(name, *arguments):
    """Runs one of BEAST's commands, or skips the test if it is not installed."""
    if not shutil.which(name):
        pytest.skip(f"BEAST's {name} is not installed")
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    command = [name, *map(str, arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-1500:] + done.stderr[-1500:]
    return done.stdout + done.stderr
