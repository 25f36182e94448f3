"""`pfa summarize --compare`."""

from pathlib import Path

import numpy as np
import pytest

import pfa as api
from tests.product import pfa, read_log, succeed
from tests.summary.analyses import analyse, simulate, small_table, table


def test_two_models_stand_side_by_side():
    simulate("factors", "--continuous", 3)
    analyse("d", 400, "--model", "diffusion")
    analyse("f", 400)
    summary = api.summarize("d.xml", "out", compare="f.xml")
    assert isinstance(summary, api.TraitSummary)
    titles = [each.title for each in summary.correlations]
    assert titles == ["Diffusion model", "Factor model, K = 2"]
    assert [x["model"] for x in table("correlations.csv")] == np.repeat(titles, 3).tolist()
    figure = Path("out/figures/correlations.svg").read_text()
    assert all(title in figure for title in titles)
    logged = read_log("d.log")["correlation.trait1.trait3"][20:]
    assert summary.correlations[0].values.mean[2, 0] == pytest.approx(logged.mean())

    analyse("other", 400, "--drop", "trait2")
    refused = pfa("summarize", "d.xml", "--compare", "other.xml")
    assert refused.code == 1
    assert "only one has 'trait2'" in refused.err


def test_a_comparison_keeps_its_models_apart_and_warns_of_a_short_run():
    small_table(["hairy", *"nyyyny"])
    analyse("d", 200, "--model", "diffusion")
    analyse("twin", 200, "--model", "diffusion")
    summary = api.summarize("d.xml", compare="twin.xml")
    titles = [each.title for each in summary.correlations]
    assert titles == ["Diffusion model", "Diffusion model (twin.xml)"]
    assert any("correlations from twin.xml" in note for note in summary.notes)
    assert not any("rest on only" in note for note in summary.notes)
    succeed("run", "d.xml", "--seed", 1, "--chain-length", 500, "--overwrite")
    assert any("rest on only" in note for note in api.summarize("d.xml").notes)

    succeed("run", "twin.xml", "--seed", 1, "--chain-length", 20000, "--overwrite")
    notes = api.summarize("d.xml", compare="twin.xml").notes
    assert not any("twin.xml" in note for note in notes)


def test_levels_in_another_order_are_not_compared():
    small_table(["hairy", *"nyyyny"])
    analyse("d", 200, "--model", "diffusion")
    analyse("f", 200, "--factors", 1, "--categorical", "hairy")
    refused = pfa("summarize", "d.xml", "--compare", "f.xml")
    assert refused.code == 1
    assert "levels of 'hairy' as 'y', 'n', but this analysis as 'n', 'y'" in refused.err


def test_a_diffusion_takes_its_evidence_from_the_factors_it_is_compared_with():
    small_table(["y", *"314159"])
    analyse("d", 200, "--model", "diffusion")
    analyse("f", 200, "--factors", 1)
    options = {"steps": 2, "error": 50, "seed": 1, "quiet": True}
    expected = api.pathsample("f.xml", diffusion=True, json="k.json", **options)
    assert api.summarize("d.xml").evidence is None
    for given in (None, "k.json"):
        found = api.summarize("d.xml", compare="f.xml", evidence=given).evidence
        assert found.names == ["1", "diffusion"]
        assert found.log_marginal_likelihood == pytest.approx(expected.log_marginal_likelihood)
    assert "with --compare" in pfa("summarize", "d.xml", "--evidence", "k.json").err

    api.pathsample("d.xml", json="own.json", **options)
    assert "compares nothing" in pfa("summarize", "d.xml", "--evidence", "own.json").err
    assert "the log of a run, not XML" in pfa("summarize", "d.log").err
