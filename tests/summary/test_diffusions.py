"""From plain files to the summary, for diffusion models and for unordered traits."""

import csv
from pathlib import Path

import numpy as np
import pytest

import pfa as api
from tests.product import pfa, read_log, succeed

LEVELS = ["--ordinal", "size=s,m,l", "--categorical", "colour=red,green,blue"]


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def analyse(name, states, *options):
    succeed("init", "data/traits.csv", "--tree", "data/tree.nwk", "-o", f"{name}.xml", *options)
    succeed(
        "run", f"{name}.xml", "--seed", 1, "--chain-length", states, "--log-every", states // 200
    )


def simulate(model, *traits):
    succeed("simulate", "-o", "data", "--model", model, "--taxa", 150, *traits, "--seed", 2)


def imputed_levels(trait):
    """The probabilities of its three levels, by taxon."""
    listed = [x for x in rows("out/imputed.csv") if x["trait"] == trait]
    chances = np.reshape([float(x["probability"]) for x in listed], (-1, 3))
    assert chances.sum(axis=1) == pytest.approx(1)
    return dict(zip((x["taxon"] for x in listed[::3]), chances, strict=True))


def test_a_diffusion_recovers_its_correlations_and_missing_cells():
    simulate("diffusion", "--continuous", 3, *LEVELS, "--missing", "12%")
    analyse("d", 6000, "--model", "diffusion", *LEVELS)
    succeed("summarize", "d.xml", "-o", "out", "--no-figures")
    truth = {(x["trait"], x["other_trait"]): x["value"] for x in rows("data/true/correlations.csv")}
    found = rows("out/correlations.csv")
    table = np.array(
        [[truth[x["trait"], x["other_trait"]], x["mean"], x["lower"], x["upper"]] for x in found],
        float,
    )
    assert len(found) == len(truth) == 15
    assert np.mean((table[:, 2] < table[:, 0]) & (table[:, 0] < table[:, 3])) >= 0.8
    assert np.abs(table[:2, 0] - table[:2, 1]).max() < 0.2
    assert [x["trait"] for x in rows("out/cut_points.csv")] == ["size"]

    for trait, levels in (option.split("=") for option in LEVELS[1::2]):
        chances = imputed_levels(trait)
        truth = [x for x in rows("data/true/missing.csv") if x["trait"] == trait]
        assert (
            np.mean([chances[x["taxon"]][levels.split(",").index(x["value"])] for x in truth]) > 0.5
        )
    imputed = {(x["taxon"], x["trait"]): x for x in rows("out/imputed.csv") if x["mean"]}
    truth = [x for x in rows("data/true/missing.csv") if x["trait"].startswith("trait")]
    cells = [(float(x["value"]), imputed.pop((x["taxon"], x["trait"]))) for x in truth]
    assert not imputed
    assert np.mean([float(x["lower"]) < value < float(x["upper"]) for value, x in cells]) > 0.8
    assert np.corrcoef([(value, float(x["mean"])) for value, x in cells], rowvar=False)[0, 1] > 0.8


def test_factors_recover_the_loadings_of_an_unordered_trait():
    simulate("factors", "--factors", 1, "--continuous", 3, *LEVELS, "--missing", "12%")
    analyse("f", 6000, "--factors", 1, *LEVELS)
    succeed("summarize", "f.xml", "-o", "out", "--no-figures")
    found, truth = rows("out/loadings.csv"), rows("data/true/loadings.csv")
    assert [x["trait"] for x in found[-2:]] == ["colour=green", "colour=blue"]
    means = [float(x["mean"]) for x in found], [float(x["standardised"]) for x in truth]
    assert abs(np.corrcoef(*means)[0, 1]) > 0.9

    # What the true factors and loadings give the cells that were left out.
    chances = imputed_levels("colour")
    factors = {x["taxon"]: float(x["factor1"]) for x in rows("data/true/factors.csv")}
    centres = np.outer([factors[taxon] for taxon in chances], means[1][-2:])
    latent = np.random.default_rng(1).normal(centres, size=(4000, *centres.shape))
    levels = np.argmax(np.pad(latent, [(0, 0), (0, 0), (1, 0)]), axis=2)
    expected = np.mean(levels[..., None] == np.arange(3), axis=0)
    assert np.abs(expected - list(chances.values())).mean() < 0.07


def test_two_models_stand_side_by_side():
    simulate("factors", "--continuous", 3)
    analyse("d", 400, "--model", "diffusion")
    analyse("f", 400)
    summary = api.summarize("d.xml", "out", compare="f.xml")
    assert isinstance(summary, api.TraitSummary)
    titles = [each.title for each in summary.correlations]
    assert titles == ["Diffusion model", "Factor model, K = 2"]
    assert [x["model"] for x in rows("out/correlations.csv")] == np.repeat(titles, 3).tolist()
    figure = Path("out/figures/correlations.svg").read_text()
    assert all(title in figure for title in titles)
    logged = read_log("d.log")["correlation.trait1.trait3"][20:]
    assert summary.correlations[0].values.mean[2, 0] == pytest.approx(logged.mean())

    analyse("other", 400, "--drop", "trait2")
    refused = pfa("summarize", "d.xml", "--compare", "other.xml")
    assert refused.code == 1
    assert "only one has 'trait2'" in refused.err


def test_the_commonest_level_comes_first_unless_they_are_listed():
    Path("t.csv").write_text("taxon,x,diet\na,1,seeds\nb,2,fruit\nc,3,seeds\nd,5,ants\ne,4,NA\n")
    Path("t.nwk").write_text("((a:1,b:1):1,((c:1,d:1):0.5,e:1.5):0.5);")
    common = "init", "t.csv", "--tree", "t.nwk", "-o", "a.xml", "--overwrite"
    assert "--categorical diet" in pfa(*common).err
    assert "seeds (2), ants (1), fruit (1)" in succeed(*common, "--categorical", "diet").out
    shown = succeed(*common, "--categorical", "diet=fruit,seeds,ants").out
    assert "fruit (1), seeds (2), ants (1)" in shown
    assert "1 continuous, 1 unordered, standardised; 1 of 10 cells missing" in shown
    assert "repeats" not in shown
    both = pfa(*common, "--categorical", "diet", "--ordinal", "diet=fruit,seeds,ants")
    assert "also given to --ordinal" in both.err
