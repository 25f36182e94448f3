import os
import re
from pathlib import Path

import numpy as np
import pytest

from pfa import __version__
from tests.product import INTEGRATED, SAMPLED, SMALL, edit, files, pfa, read_log, run, save, succeed


def rows_of(text, name, *options):
    run(text, "--overwrite", *options)
    return read_log(name).rows


def test_version_and_help():
    assert succeed("--version").out == f"pfa {__version__}\n"
    assert re.search(r"^  check .*^  run ", succeed("-h").out, re.M | re.S)
    assert "No such command 'rn'" in pfa("rn").err


@pytest.mark.parametrize("mode", [[], ["--as-written"]], ids=["default", "as-written"])
@pytest.mark.parametrize("spelling", ["integrated", "sampled"])
def test_the_seed_decides_the_rows(spelling, mode):
    text = {"integrated": INTEGRATED, "sampled": SAMPLED}[spelling]
    first, again, other = (
        rows_of(text, f"{spelling}.log", "--chain-length", 500, "--seed", seed, *mode)
        for seed in (7, 7, 8)
    )
    assert np.array_equal(first, again)
    assert (first[1:, 0] != other[1:, 0]).all()


def test_a_drawn_seed_is_new_and_repeats_the_run():
    def unseeded():
        succeed("run", save(SMALL), "--overwrite")
        log = read_log("small.log")
        return re.search(r"seed=(\d+)", log.comments[1])[1], log.rows

    (seed, rows), (other_seed, _) = unseeded(), unseeded()
    assert seed != other_seed
    assert np.array_equal(rows_of(SMALL, "small.log", "--seed", seed), rows)


def test_logging_does_not_change_the_chain():
    dense = rows_of(INTEGRATED, "integrated.log", "--chain-length", 600, "--log-every", 1)
    sparse = rows_of(INTEGRATED, "integrated.log", "--chain-length", 300, "--log-every", 30)
    np.testing.assert_allclose(sparse, dense[:301:30], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "states"),
    [
        ([], range(0, 1001, 10)),
        (["--chain-length", 0], [0]),
        (["--chain-length", 35], [0, 10, 20, 30]),
        (["--log-every", 400], [0, 400, 800]),
        (["--log-every", 5000], [0]),
    ],
)
def test_length_and_interval(options, states):
    run(SMALL, *options)
    assert read_log("small.log").states == list(states)


def test_the_screen_keeps_its_interval():
    out = run(INTEGRATED, "--chain-length", 100, "--log-every", 10).out
    assert re.findall(r"^(\d+)\t", out, re.M) == ["0"]


def test_prefix_goes_before_each_name_but_not_its_folder():
    Path("out").mkdir()
    text = edit(INTEGRATED, '"integrated.ops"', '"out/x.ops"')
    run(text, "--prefix", "r1_", "--chain-length", 0)
    assert set(files()) == {
        "a.xml",
        "r1_integrated.log",
        "r1_integrated.log.checkpoint",
        "out/r1_x.ops",
    }


@pytest.mark.parametrize(
    ("options", "log"),
    [([], "small.log"), (["--working"], "in/small.log"), (["-working"], "in/small.log")],
)
def test_where_outputs_go(tmp_path, options, log):
    Path("in").mkdir()
    succeed("run", save(SMALL, "in/a.xml"), *options)
    os.chdir(tmp_path)
    assert set(files()) == {"in/a.xml", log, f"{log}.checkpoint"}


@pytest.mark.parametrize(
    ("attribute", "options"), [("", ["--overwrite"]), ('overwrite="true"', [])]
)
def test_overwriting_replaces_a_longer_file(attribute, options):
    save("earlier results\n" * 10_000, "small.log")
    run(edit(SMALL, "<log ", f"<log {attribute} "), *options)
    assert len(read_log("small.log").states) == 101


def test_flags_of_a_script_written_for_beast():
    expected = rows_of(SMALL, "small.log", "--seed", 42)
    save("earlier results", "p_small.log")
    ignored = "-beagle -beagle_SSE -beagle_instances 2 -java -beagle_scaling dynamic"
    outcome = succeed("run", *f"-seed 42 -overwrite -prefix p_ -threads -1 {ignored} a.xml".split())
    assert f"ignores {ignored}\n" in outcome.err
    assert np.array_equal(read_log("p_small.log").rows, expected)


@pytest.mark.parametrize(
    "option", ["--seed=-1", "--seed=x", "--chain-length=-1", "--log-every=0", "--no-such-flag"]
)
def test_bad_option_is_a_usage_error(option):
    outcome = pfa("run", save(SMALL), option)
    assert outcome.code == 2
    assert option.partition("=")[0] in outcome.err
    assert set(files()) == {"a.xml"}


def test_instruction_set_can_be_chosen(monkeypatch):
    monkeypatch.setenv("PFA_SIMD", "baseline")
    assert "baseline kernels" in run(SMALL).err
    monkeypatch.setenv("PFA_SIMD", "quantum")
    outcome = pfa("check", "a.xml")
    assert outcome.code == 1
    assert re.search("PFA_SIMD is 'quantum'.*baseline", outcome.err)


@pytest.mark.parametrize(("text", "states"), [("2,000", 2000), ("2e3", 2000), ("1.25E3", 1250)])
def test_states_as_people_write_them(text, states):
    assert f"Reached state {states:,} " in run(SMALL, "--chain-length", text).err


@pytest.mark.parametrize("text", ["2,00", "2.000", "1.25e1", "1e99", "-1"])
def test_what_is_no_number_of_states_is_refused(text):
    assert pfa("run", save(SMALL), "--chain-length", text).code == 2
