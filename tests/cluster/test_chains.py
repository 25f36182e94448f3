"""--chains and --target-ess."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest

from pfa.convergence.ess import after_burn_in, effective_sizes
from tests.beauti import plain, random_tree
from tests.cluster.sittings import ENDLESS, OFTEN, Sitting, saved_state, two_cores, undated
from tests.product import (
    INTEGRATED,
    JOINT,
    SAMPLED,
    SMALL,
    edit,
    files,
    pfa,
    read_log,
    run,
    save,
    succeed,
)

SLOW = edit(SMALL, 'windowSize="1"', 'windowSize="0.3" autoOptimize="false"')


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")


def test_each_chain_has_its_files_and_its_stream():
    run(JOINT, "--chains", 3, "--chain-length", 200)
    ends = "log", "trees", "ops", "log.checkpoint"
    assert set(files()) == {"a.xml", *(f"joint.chain{n}.{e}" for n in (1, 2, 3) for e in ends)}
    logs = [read_log(f"joint.chain{n}.log") for n in (1, 2, 3)]
    assert logs[1].comments[1].endswith("[seed=1] [chain=2]")
    for label in ("rootHeight", "kappa", "L11", "precision1"):
        assert len({log[label][0] for log in logs}) == 3
    counts = re.findall(r"^\S.{58} *(\d+) ", Path("joint.chain2.ops").read_text(), re.M)
    assert sum(map(int, counts[:11])) == 200
    run(JOINT, "--chains", 2, "--task", 2, "--chain-length", 200, "--prefix", "alone.")
    assert undated("alone.joint.chain2.trees") == undated("joint.chain2.trees")
    assert not Path("alone.joint.chain1.log").exists()


@pytest.mark.parametrize("mode", [[], ["--as-written"]], ids=["default", "as-written"])
@pytest.mark.parametrize("name", ["integrated", "sampled"])
def test_starts_are_valid_and_wider_than_the_posterior(name, mode):
    text = {"integrated": INTEGRATED, "sampled": SAMPLED}[name]
    run(text, "--chains", 8, "--chain-length", 0, *mode)
    starts = [read_log(f"{name}.chain{n}.log") for n in range(1, 9)]
    assert all(np.isfinite(log.rows).all() for log in starts)
    assert all(log["L21"] == 0 and log["precision7"] == 1 for log in starts)
    run(text, "--chain-length", 3000, "--log-every", 10)
    labels = [f"precision{trait}" for trait in range(1, 6)]
    spread = np.log(np.vstack([log.columns(labels) for log in starts])).std(axis=0).mean()
    assert spread > 2 * np.log(read_log(f"{name}.log").columns(labels)[30:]).std(axis=0).mean()


def test_random_tree_that_stays_fixed_is_shared():
    moves = ["subtreeSlide", "narrowExchange", "wideExchange", "wilsonBalding"]
    text = edit(plain(random_tree()).xml(), *(x for m in moves for x in (f"<{m}...</{m}>", "")))
    run(text, "--chains", 3, "--chain-length", 0)
    trees = [Path(f"a.chain{n}.trees").read_text().split("[&R]")[1] for n in (1, 2, 3)]
    assert len(set(trees)) == 3
    assert len({re.sub(r"\[.*?\]|:[\d.E-]+", "", tree) for tree in trees}) == 1


def test_chains_that_differ_only_in_signs_agree():
    out = run(INTEGRATED, "--chains", 3, "--chain-length", 6000, "--log-every", 10).out
    assert re.search(r"^L11\* +\S+ +\d+ +1\.0[0-4]\d$|^L11\* +\S+ +\d+ +0\.99\d$", out, re.M), out
    assert "The chains agree" in out


def test_chains_that_have_not_met_are_named():
    text = edit(SLOW, 'stdev="1"', 'stdev="1000"')
    assert "The chains disagree (R-hat above 1.05): " in run(text, "--chains", 3).out


def test_one_file_in_the_way_stops_them_all():
    save("earlier results", "small.chain3.log")
    save(SMALL)
    before = files()
    assert (pfa("run", "a.xml", "--chains", 3).code, files()) == (1, before)


def test_more_chains_can_be_added_without_knowing_the_seed():
    succeed("run", save(SMALL), "--chains", 2)
    assert "finished already" in succeed("run", "a.xml", "--chains", 2, "--resume").err
    said = succeed("run", "a.xml", "--chains", 3, "--resume").err
    assert re.findall("Wrote (.*)", said) == ["small.chain3.log"]
    assert len({re.search(r"seed=\d+", undated(name))[0] for name in Path().glob("*.log")}) == 1
    assert "'small.chain3.log' is left from" in run(SMALL, "--chains", 2, "--overwrite").err


def test_signal_to_the_whole_group_stops_each_worker_at_a_checkpoint():
    names = [f"integrated.chain{n}.log.checkpoint" for n in (1, 2)]
    command = "run", save(INTEGRATED), "--seed", 1, "--chains", 2
    with Sitting(*command, *ENDLESS, *OFTEN, before=two_cores) as sitting:
        sitting.wait_until(lambda: all(map(saved_state, names)))
        outcome = sitting.end(signal.SIGUSR1, whole_group=True)
    assert outcome.code == 138
    assert "Stopped by SIGUSR1 with 2 of 2 chains unfinished." in outcome.err
    assert len(read_log("integrated.chain2.log").states) == saved_state(names[1]) // 50 + 1
    length = "--chain-length", max(map(saved_state, names)) + 200
    succeed(*command, *length, "--resume")
    succeed(*command, *length, "--task", 2, "--prefix", "whole.")
    assert undated("integrated.chain2.log") == undated("whole.integrated.chain2.log")


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="workers are found in /proc")
def test_killed_worker_ends_the_run():
    command = "run", save(SMALL), "--chains", 2, "--log-every", 10**6, *ENDLESS, *OFTEN
    with Sitting(*command, before=two_cores) as sitting:
        sitting.wait_until(lambda: saved_state("small.chain1.log.checkpoint"))
        children = Path(f"/proc/{sitting.pid}/task/{sitting.pid}/children").read_text().split()
        os.kill(int(children[-1]), signal.SIGKILL)
        outcome = sitting.end()
    assert outcome.code == 4
    assert "a worker process was killed" in outcome.err


def least_ess(rows):
    return effective_sizes(after_burn_in(rows)).min()


def test_target_ess_ends_the_run_at_the_first_look_that_meets_it():
    assert "which meets the target of 150" in run(SLOW, "--target-ess", 150).err
    rows = read_log("small.log").rows
    assert least_ess(rows) >= 150 > least_ess(rows[: int((len(rows) - 1) / 1.1) + 1])
    assert len(rows) > 1000


def test_target_ess_ends_a_resumed_run_where_it_ends_an_unbroken_one():
    run(SLOW, "--target-ess", 150, "--prefix", "whole.")
    said = run(SLOW, "--target-ess", 150, "--chain-length", 2345).err
    assert re.search(r"Warning: .* least ESS of \d+, short of the target of 150", said)
    assert pfa("run", "a.xml", "--resume", "--target-ess", 150, "--max-time", 0.001).code == 75
    run(SLOW, "--resume")
    assert undated("small.log") == undated("whole.small.log")
    assert "finished already" in run(SLOW, "--resume", "--target-ess", 150).err
    assert "meets the target of 300" in run(SLOW, "--resume", "--target-ess", 300).err


def test_each_chain_meets_the_target():
    run(SLOW, "--target-ess", 120, "--chains", 2)
    assert all(least_ess(read_log(f"small.chain{n}.log").rows) >= 120 for n in (1, 2))


def test_target_that_cannot_be_judged_does_not_run_for_ever():
    outcome = pfa("run", save(SMALL), "--target-ess", 10**6)
    assert (outcome.code, set(files())) == (1, {"a.xml"})
    assert "an ESS above 10,001 cannot be measured" in outcome.err
    constant = edit(SMALL, '<joint idref="joint"/>.../></log>', '<parameter value="1"/></log>')
    assert "too few rows vary" in run(constant, "--target-ess", 100).err
