"""`pfa summarize` as a user meets it: finding runs, judging them, and refusing."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from pfa.convergence.ess import effective_sizes
from pfa.summary.folder import OutputFolder
from tests.product import INTEGRATED, SMALL, edit, files, read_log, run, save, succeed
from tests.summary.analyses import (
    draw_traits,
    numbers,
    refusal,
    summarize,
    table,
    write_analysis,
    write_log,
)
from tests.support.trees import random_tree

KEPT = Path("a.pathsample.checkpoints")


def pathsample(factors, *options):
    rough = "--cores", 1, "--steps", 8, "--error", 1, "--seed", 1
    return succeed("pathsample", "a.xml", "--factors", factors, *rough, *options)


@pytest.fixture
def small():
    run(SMALL, "--chain-length", 20000)
    return Path("small.log")


@pytest.fixture
def analysis():
    rng = np.random.default_rng(0)
    tree = random_tree(rng, 10)
    write_analysis(
        tree, draw_traits(rng, tree, np.array([[1, -1, 1.0]]), 0.2)[1], 1, chain=(600, 2)
    )


def test_diagnostics_are_tracers(small):
    outcome = summarize()
    assert "no sign of trouble" in outcome.out
    kept, row = read_log(small)["x"][200:], table("diagnostics.csv")[1]
    ordered, held = np.sort(kept), round(0.95 * len(kept))
    start = min(range(len(kept) - held + 1), key=lambda at: ordered[at + held - 1] - ordered[at])
    expected = [
        kept.mean(),
        ordered[start],
        ordered[start + held - 1],
        *effective_sizes(kept[:, None]),
    ]
    assert [float(row[name]) for name in ("mean", "lower", "upper", "ess")] == pytest.approx(
        expected
    )
    assert [path.name for path in Path("out").iterdir()] == ["diagnostics.csv"]


@pytest.mark.parametrize(
    ("burn_in", "rows"), [("0", 0), ("0.25", 500), ("50%", 1000), ("995", 100)]
)
def test_burn_in_is_a_share_or_a_number_of_states(small, burn_in, rows):
    summarize("--burn-in", burn_in)
    assert numbers("diagnostics.csv")[1] == pytest.approx(read_log(small)["x"][rows:].mean())


@pytest.mark.parametrize("burn_in", ["-1", "100%", "nan", "half", "20000"])
def test_an_impossible_burn_in_is_refused(small, burn_in):
    assert "--burn-in" in refusal("--burn-in", burn_in)
    assert not Path("out").exists()


def test_a_short_run_and_chains_that_disagree_are_called_out():
    run(SMALL)
    assert "Do not rely on these results yet.\nESS is below 200" in summarize().out
    run(edit(SMALL, 'mean="0"', 'mean="2"'), "--prefix", "b.")
    outcome = summarize("--prefix", "", "--prefix", "b.", "--allow-changed-input", "--overwrite")
    assert "The chains disagree on 'x'" in outcome.out
    assert "small.log came from another input" in outcome.err


def test_mirrored_chains_are_aligned_before_they_are_compared(analysis):
    succeed("run", "a.xml", "--seed", 1, "--as-written", "--chain-length", 4000)
    log = read_log("a.log")
    flips = np.where([label.startswith(("L", "factors")) for label in log.labels], -1, 1)
    write_log("b.log", log.labels, log.states, log.rows[::-1] * flips)
    assert "b.log does not name its input" in summarize("--log", "a.log", "--log", "b.log").err
    assert numbers("loadings.csv", "r_hat").max() < 1.05
    assert np.abs(numbers("loadings.csv")).min() > 0.5
    first, second = (read_log(f"out/aligned.chain{number}.log") for number in (1, 2))
    assert first.rows[1:] == pytest.approx(second.rows[::-1][1:])


def test_chains_are_found_by_default_and_pooled():
    for task in (1, 2):
        run(SMALL, "--chains", 2, "--task", task, "--prefix", "p_")
    assert "no such log" in refusal()
    assert "2 chains of 1,000 states gave 182 draws" in summarize("--prefix", "p_").out
    chains = [read_log(f"p_small.chain{number}.log")["x"][10:] for number in (1, 2)]
    assert numbers("diagnostics.csv")[1] == pytest.approx(np.mean(chains))
    sizes = effective_sizes(np.transpose(chains))
    assert numbers("diagnostics.csv", "ess")[1] == pytest.approx(sizes.sum())
    run(SMALL, "--prefix", "p_")
    os.utime("p_small.log", (2**31, 2**31))
    assert "older: 'p_small.chain1.log'" in summarize("--prefix", "p_", "--overwrite").err


def test_a_copy_of_a_chain_is_not_a_second_chain(small):
    shutil.copy(small, "copy.log")
    assert "the same draws as small.log" in refusal("--log", small, "--log", "copy.log")


@pytest.mark.parametrize("lost", [1, 4, 25])
def test_a_cut_row_is_left_out(small, lost):
    kept = read_log(small)["x"][199:-1]
    small.write_bytes(small.read_bytes()[:-lost])
    assert "part-way through a line" in summarize().err
    assert numbers("diagnostics.csv")[1] == pytest.approx(kept.mean())


def test_a_log_from_another_input_is_refused(small, analysis):
    succeed("run", "a.xml")
    save(Path("traits.csv").read_text().replace("t1,", "t1,1", 1).replace("1-", "-1"), "traits.csv")
    assert "a.log: the file came from another input" in refusal()
    assert "where 'prior' belongs" in refusal("--log", small, "--allow-changed-input")
    assert not Path("out").exists()


def test_columns_are_found_from_the_model_whatever_their_names_and_files():
    run(INTEGRATED, "--chain-length", 1000)
    summarize()
    expected = files()
    apart = """
        <log logEvery="50" fileName="b.log">
            <column label="L"><parameter idref="precision"/></column><parameter idref="L2"/>
        </log>
        <log logEvery="25" fileName="c.log">
            <parameter idref="cutpoint"/><column label="precision"><parameter idref="L1"/></column>
        </log>"""
    run(
        edit(INTEGRATED, '<log id="fileLog"...</log>', apart), "--chain-length", 1000, "--overwrite"
    )
    summarize("--overwrite")
    for name in ("loadings.csv", "precisions.csv", "cut_points.csv", "factors.csv"):
        assert Path("out", name).read_bytes() == expected[f"out/{name}"]
    assert list(table("precisions.csv")[0]) == ["trait", "mean", "lower", "upper", "ess"]
    assert len(table("precisions.csv")) == 5


def test_a_parameter_that_was_not_logged_is_named():
    run(
        edit(INTEGRATED, '<parameter idref="cutpoint"/>\n    </log>', "</log>"),
        "--chain-length",
        500,
    )
    assert '<parameter id="cutpoint"> is sampled but is in no log file' in refusal()


def test_nothing_is_replaced_without_overwrite_and_an_input_never_is():
    run(INTEGRATED, "--chain-length", 500)
    Path("out").mkdir()
    save("mine", "out/aligned.log")
    before = files()
    assert "already has 'aligned.log'" in refusal()
    assert files() == before
    summarize("--overwrite")
    assert "already has 'diagnostics.csv'" in refusal()
    before = files()
    assert "take the place of this input" in refusal("--log", "out/aligned.log", "--overwrite")
    assert "is not a folder you can write to" in refusal("-o", "a.xml/out")
    assert files() == before
    run(SMALL)
    assert "not from this summary: 'aligned.log', 'ancestors.csv'" in summarize("--overwrite").err
    earlier = sorted(path.name for path in Path("out").iterdir())
    assert "correlations.csv" in earlier
    assert OutputFolder(Path("out"), [], overwrite=True).left_over() == earlier


def test_odd_names_of_traits_and_levels_stay_text_in_every_file():
    rng = np.random.default_rng(0)
    traits = {name: rng.normal(size=9) for name in ("<b>", "=1+1", "O'Brien (x)")}
    traits["@kind"] = ["-a", "=b", "+c"] * 2 + ["-a", "=b", "NA"]
    levels = '<column name="@kind" levels="-a,=b,+c"/>'
    write_analysis(random_tree(rng, 9), traits, 1, columns=levels, chain=(200, 2))
    succeed("run", "a.xml", "--seed", 1)
    succeed("summarize", "a.xml", "-o", "out")
    names = ["<b>", "'=1+1", "O'Brien (x)", "'@kind"]
    assert [row["trait"] for row in table("loadings.csv")] == names
    assert [row["level"] for row in table("imputed.csv")] == ["'-a", "'=b", "'+c"]
    for path in Path("out").glob("*.csv"):
        for cell in (cell for row in table(path.name) for cell in row.values()):
            assert not cell.startswith(("=", "+", "@", "-a"))
    assert "L1.O'Brien (x)" in read_log("out/aligned.log").labels
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_evidence_is_found_where_pathsample_ran_for_this_input(analysis):
    succeed("run", "a.xml", "--seed", 1)
    options = ["--factors", "1-2", "--cores", 1, "--steps", 2, "--error", 50, "--seed", 1]
    succeed("pathsample", "a.xml", *options, "--json", "k.json")
    document = json.loads(Path("k.json").read_text())
    expected = [model["log_marginal_likelihood"] for model in document["models"]]
    summarize()
    assert numbers("evidence.csv", "log_marginal_likelihood") == pytest.approx(expected)

    save(json.dumps(document | {"input_sha256": "0", "model_sha256": "0"}), "k.json")
    save("[1, 2]", "other.json")
    assert "evidence" not in summarize("--overwrite").out
    assert "for another input" in refusal("--overwrite", "--evidence", "k.json")
    assert "does not hold the evidence" in refusal("--overwrite", "--evidence", "other.json")
    succeed("pathsample", "a.xml", *options)
    assert f"from {KEPT}/results.1.json" in summarize("--overwrite").out
    assert numbers("evidence.csv", "log_marginal_likelihood") == pytest.approx(expected)


def test_evidence_that_an_earlier_release_left_is_found(analysis):
    succeed("run", "a.xml", "--seed", 1)
    pathsample("1-2")
    document = json.loads((KEPT / "results.1.json").read_text())
    expected = [model["log_marginal_likelihood"] for model in document["models"]]
    (KEPT / "results.1.json").unlink()
    assert f"from {KEPT}." in summarize().out
    assert numbers("evidence.csv", "log_marginal_likelihood") == pytest.approx(expected)
    shutil.rmtree(KEPT)
    del document["model_sha256"]
    save(json.dumps(document), "k.json")
    assert "from k.json" in summarize("--overwrite").out


def summarize_after(*changes):
    save(edit(Path("a.xml").read_text(), *changes), "a.xml")
    succeed("run", "a.xml", "--seed", 1, "--overwrite")
    return summarize("--overwrite")


def test_evidence_outlasts_a_change_of_k_or_of_the_chain_but_not_of_the_model(analysis):
    pathsample("1-2")
    models = json.loads((KEPT / "results.1.json").read_text())["models"]
    assert models[0]["posterior_probability"] > 0.5
    outcome = summarize_after('chainLength="600"', 'chainLength="800"')
    assert "The evidence for each K" in outcome.out
    assert "favours" not in outcome.err
    outcome = summarize_after('factors="1" >', 'factors="2"> <!-- Two now -->')
    assert "This run has K = 2, but the evidence favours K = 1." in outcome.err

    outcome = summarize_after('factors="2"', 'factors="2" loadingsStdev="2"')
    assert "evidence" not in outcome.out
    advice = re.search("the input has changed.* pass (.*)\\.$", outcome.err, re.M)[1]
    assert "The evidence for each K" in summarize("--overwrite", *advice.split()).out


def test_evidence_does_not_outlast_a_change_of_the_data(analysis):
    pathsample("1-2")
    save(Path("tree.nwk").read_text().replace(":", ":1"), "tree.nwk")
    assert "evidence" not in summarize_after('factors="1"', 'factors="2"').out


def test_a_second_pathsample_keeps_the_results_of_the_first(analysis):
    succeed("run", "a.xml", "--seed", 1)
    assert "earlier run" not in pathsample("1-3").err
    assert "the results of an earlier run stay" in pathsample("2").err
    pathsample("2")
    assert sorted(path.name for path in KEPT.glob("*.json")) == ["results.1.json", "results.2.json"]
    summarize()
    assert numbers("evidence.csv", "factors").tolist() == [1, 2, 3]
    pathsample("2", "--overwrite")
    summarize("--overwrite")
    assert numbers("evidence.csv", "factors").tolist() == [2]


def test_a_burn_in_that_looks_like_a_percentage_gets_a_note(small):
    assert "For a share, write 10%." in summarize("--burn-in", 10).err
    assert "For a share" not in summarize("--burn-in", 2000, "--overwrite").err


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_closing_table_and_the_summary_give_loadings_the_same_signs(analysis, seed):
    closing = succeed("run", "a.xml", "--seed", seed).out
    summarize()
    means = [float(mean) for mean in re.findall(r"^L1\.x\d\* +(\S+)", closing, re.M)]
    assert means == pytest.approx(numbers("loadings.csv"), abs=0.01)
