"""Checkpoints of every format version stay usable. The fixtures must never be made again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from pfa.config import load_analysis
from pfa.formats.checkpoint import FORMAT_VERSION
from pfa.sampling.request import Request
from pfa.sampling.session import open_session
from tests.cluster.sittings import FIXTURES
from tests.product import read_log, read_trees, succeed

REFERENCE = -40.05  # from a run with a standard error of 0.02


@pytest.fixture(autouse=True, params=range(1, FORMAT_VERSION + 1))
def old_run(request, in_empty_folder):
    shutil.copytree(FIXTURES / f"format{request.param}", ".", dirs_exist_ok=True)
    for path in Path().rglob("*.checkpoint"):
        assert path.read_bytes().startswith(b"pfa checkpoint format %d\n" % request.param)


@pytest.mark.parametrize(("xml", "name"), [("tiny", "integrated"), ("tiny_joint", "joint")])
def test_run_goes_on_from_its_last_row(xml, name):
    xml, old = FIXTURES / f"{xml}.xml", read_log(f"{name}.log")
    with open_session(load_analysis(xml), Request(xml, resume=True)) as session:
        [logger], builder = session.run.judged, session.run.compiled.builder
        values = [builder.quantity(column.quantity).values() for column in logger.columns]
    np.testing.assert_allclose(np.concatenate(values), old.rows[-1], rtol=1e-9)
    assert "Resuming at state 400." in succeed("run", xml, "--resume", "--chain-length", 800).err
    new = read_log(f"{name}.log")
    assert new.states[-1] == 800
    assert np.array_equal(new.rows[: len(old.rows)], old.rows)
    assert name != "joint" or len(read_trees("joint.trees")) == 5


def test_path_sampling_goes_on_inside_a_task():
    command = "pathsample", FIXTURES / "tiny.xml", "--cores", 1
    assert "K2, pilot" in succeed(*command, "--json", "a.json", "--status").out
    succeed(*command, "--json", "a.json", "--resume")
    [model] = json.loads(Path("a.json").read_text())["models"]
    assert abs(model["log_marginal_likelihood"] - REFERENCE) < 5 * model["standard_error"] < 2
