import io
import json
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest

import pfa
from tests.product import SMALL, edit, files, finish, read_log, save, start, succeed


def test_importing_pfa_imports_nothing_else():
    code = "import sys, pfa; print(sorted({'numpy', 'click', 'pfa.api'} & {*sys.modules}))"
    assert finish(start("-c", code)).out == "[]\n"


def test_every_public_name_is_there_and_no_other():
    assert [getattr(pfa, name).__name__ for name in pfa.__all__] == pfa.__all__
    assert not hasattr(pfa, "load_analysis")


def test_a_notebook_goes_from_simulation_to_summary_as_the_commands_do():
    levels = {"size": ["small", "mid", "large"]}
    # Like a notebook's, this stdout has no buffer for bytes.
    with redirect_stdout(io.StringIO()) as screen:
        truth = pfa.simulate(
            "data", taxa=60, factors=1, continuous=["a", "b", "c"], ordinal=levels, seed=2
        )
        xml = pfa.init(
            truth.folder / "traits.csv", "a.xml", tree="data/tree.nwk", factors=1, ordinal=levels
        )
        [chain] = pfa.run(xml, seed=1, chain_length=2000, log_every=5)
    assert "Effective sample sizes" in screen.getvalue()
    before = files()
    found = pfa.summarize(xml, burn_in=0.2)
    assert files() == before
    assert isinstance(found, pfa.Summary)
    assert [trait.name for trait in found.traits] == truth.traits == ["a", "b", "c", "size"]
    assert sorted(found.taxa) == sorted(truth.taxa)
    assert found.loadings.mean[:, :3] == pytest.approx(truth.loadings[:, :3], abs=0.35)
    assert found.precisions.mean[1] == pytest.approx(chain["precision.b"][80:].mean())

    succeed("run", xml, "--seed", 1, "--chain-length", 2000, "--log-every", 5, "--prefix", "c.")
    log = read_log("c.a.log")
    assert (chain.names, chain.states.tolist()) == (log.labels, log.states)
    assert np.array_equal(chain.values, log.rows)
    pfa.summarize(xml, "out", figures=False)
    succeed("summarize", xml, "-o", "command", "--no-figures")
    assert all(
        own.read_bytes() == Path("command", own.name).read_bytes() for own in Path("out").iterdir()
    )

    options = {"steps": 2, "error": 50, "seed": 1, "quiet": True}
    evidence = pfa.pathsample(xml, factors=range(1, 3), json="k.json", **options)
    models = json.loads(Path("k.json").read_text())["models"]
    assert evidence.factors.tolist() == [1, 2]
    assert evidence.probability.tolist() == [model["posterior_probability"] for model in models]


def test_several_chains_are_returned_quietly(capsys, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    chains = pfa.run(save(SMALL, "-a.xml"), chains=2, seed=1, quiet=True)
    assert [chain.path.name for chain in chains] == ["small.chain1.log", "small.chain2.log"]
    assert chains[0]["x"][-1] != chains[1]["x"][-1]
    assert capsys.readouterr() == ("", "")
    with pytest.raises(KeyError, match="Did you mean 'joint'"):
        chains[0]["joints"]


def test_a_run_gives_the_notes_and_warnings_of_the_command(capsys):
    unused = '<randomWalkOperator weight="1" windowSize="1"><parameter value="0"/>'
    text = edit(SMALL, "</operators>", f"{unused}</randomWalkOperator></operators>")
    pfa.run(save(text), seed=1, target_ess=500, chain_length=1000)
    said = capsys.readouterr().err
    assert "nothing in the posterior depends on it" in said
    assert "short of the target of 500" in said


def test_simulated_names_come_back_without_their_guard_against_spreadsheets():
    tree = save("(('=a':1,b:1):1,(c:1,d:1):1);", "t.nwk")
    truth = pfa.simulate("data", tree=tree, continuous=["-log p", "x"], seed=1)
    assert (truth.taxa, truth.traits) == (["=a", "b", "c", "d"], ["-log p", "x"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pfa.run("absent.xml"), "cannot be read"),
        (lambda: pfa.run("a.xml", chain_length=-1), "--chain-length"),
        (lambda: pfa.summarize("a.xml"), "no such log"),
        (lambda: pfa.summarize("a.xml", align="varimax"), "--align"),
        (lambda: pfa.init("traits.csv", "b.xml"), "give either --tree"),
        (lambda: pfa.simulate("data", taxa=1), "--taxa"),
        (lambda: pfa.pathsample("a.xml", factors=[0]), "from 1 up"),
    ],
)
def test_mistakes_raise_and_write_nothing(call, message):
    save(SMALL)
    with pytest.raises(pfa.PfaError, match=message):
        call()
    assert list(files()) == ["a.xml"]
