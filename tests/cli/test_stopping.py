"""However a run ends, its logs hold whole rows and its exit code says why."""

import os
import re
import resource
import signal
import time
from pathlib import Path

import pytest

from tests.product import (
    INTEGRATED,
    JOINT,
    SMALL,
    edit,
    finish,
    pfa,
    read_log,
    read_trees,
    save,
    start,
)

needs_dev_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


def wait_for_rows(process, path):
    while process.poll() is None and not (path.exists() and path.stat().st_size > 5000):
        time.sleep(0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_signal(number):
    process = start("-m", "pfa", "run", save(INTEGRATED), "--chain-length", 10**8)
    wait_for_rows(process, Path("integrated.log"))
    process.send_signal(number)
    outcome = finish(process)
    assert outcome.code == 128 + number
    state = int(
        re.search(rf"Stopped by {number.name} at state (\S+)", outcome.err)[1].replace(",", "")
    )
    assert read_log("integrated.log").states[-1] == state - state % 50
    assert "scale(cutpoint)" in Path("integrated.ops").read_text()


def test_interrupt_ends_the_tree_log():
    process = start("-m", "pfa", "run", save(JOINT), "--chain-length", 10**9)
    wait_for_rows(process, Path("joint.trees"))
    process.send_signal(signal.SIGINT)
    assert finish(process).code == 130
    assert Path("joint.trees").read_text().endswith(";\nEnd;\n")
    assert len(read_trees("joint.trees")) == read_log("joint.log").states[-1] // 200 + 1


@needs_dev_full
@pytest.mark.parametrize("output", ["integrated.log", "integrated.ops"])
def test_full_disk(output):
    text = edit(INTEGRATED, f'"{output}"', '"/dev/full"')
    outcome = pfa("run", save(text), "--chain-length", 100)
    assert outcome.code == 3
    assert "Error: cannot write to '/dev/full': No space left on device." in outcome.err


@needs_dev_full
def test_full_disk_under_the_screen_output():
    with Path("/dev/full").open("w") as full:
        outcome = finish(start("-m", "pfa", "run", save(SMALL), stdout=full))
    assert "Traceback" not in outcome.err
    assert "No space left on device" in outcome.err
    assert outcome.code == 3


def test_quota_reached_inside_a_row():
    def set_quota():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_001, 20_001))

    outcome = finish(start("-B", "-m", "pfa", "run", save(INTEGRATED), preexec_fn=set_quota))
    assert outcome.code == 3
    assert "cannot write to 'integrated.log'" in outcome.err
    assert read_log("integrated.log").states


def test_run_outlives_the_reader_of_its_screen():
    reader, writer = os.pipe()
    os.close(reader)
    process = start("-m", "pfa", "run", save(INTEGRATED), "--chain-length", 1000, stdout=writer)
    os.close(writer)
    assert finish(process).code == 0
    assert read_log("integrated.log").states[-1] == 1000


def test_numerical_failure():
    outcome = pfa("run", save(edit(INTEGRATED, "-2.96", "-2.96e150")), "--seed", 1)
    assert outcome.code == 4
    assert re.search(r"Error: the chain stopped at state .*\n  Fix: Standardise", outcome.err)
    assert read_log("integrated.log").states
