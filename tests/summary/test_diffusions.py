"""From plain files to the summary, for diffusion models and for unordered traits."""

import numpy as np
import pytest

from tests.product import succeed
from tests.summary.analyses import analyse, simulate, table

LEVELS = ["--ordinal", "size=s,m,l", "--categorical", "colour=red,green,blue"]


def imputed_levels(trait):
    """The probabilities of its three levels, by taxon."""
    listed = [x for x in table("imputed.csv") if x["trait"] == trait]
    chances = np.reshape([float(x["probability"]) for x in listed], (-1, 3))
    assert chances.sum(axis=1) == pytest.approx(1)
    return dict(zip((x["taxon"] for x in listed[::3]), chances, strict=True))


def test_a_diffusion_recovers_its_correlations_and_missing_cells():
    simulate("diffusion", "--continuous", 3, *LEVELS, "--missing", "12%")
    analyse("d", 6000, "--model", "diffusion", *LEVELS)
    succeed("summarize", "d.xml", "-o", "out", "--no-figures")
    truth = {
        (x["trait"], x["other_trait"]): x["value"] for x in table("correlations.csv", "data/true")
    }
    found = table("correlations.csv")
    values = np.array(
        [[truth[x["trait"], x["other_trait"]], x["mean"], x["lower"], x["upper"]] for x in found],
        float,
    )
    assert len(found) == len(truth) == 15
    assert np.mean((values[:, 2] < values[:, 0]) & (values[:, 0] < values[:, 3])) >= 0.8
    assert np.abs(values[:2, 0] - values[:2, 1]).max() < 0.2
    assert [x["trait"] for x in table("cut_points.csv")] == ["size"]

    for trait, levels in (option.split("=") for option in LEVELS[1::2]):
        chances = imputed_levels(trait)
        truth = [x for x in table("missing.csv", "data/true") if x["trait"] == trait]
        assert (
            np.mean([chances[x["taxon"]][levels.split(",").index(x["value"])] for x in truth]) > 0.5
        )
    imputed = {(x["taxon"], x["trait"]): x for x in table("imputed.csv") if x["mean"]}
    truth = [x for x in table("missing.csv", "data/true") if x["trait"].startswith("trait")]
    cells = [(float(x["value"]), imputed.pop((x["taxon"], x["trait"]))) for x in truth]
    assert not imputed
    assert np.mean([float(x["lower"]) < value < float(x["upper"]) for value, x in cells]) > 0.8
    assert np.corrcoef([(value, float(x["mean"])) for value, x in cells], rowvar=False)[0, 1] > 0.8


def test_factors_recover_the_loadings_of_an_unordered_trait():
    simulate("factors", "--factors", 1, "--continuous", 3, *LEVELS, "--missing", "12%")
    analyse("f", 6000, "--factors", 1, *LEVELS)
    succeed("summarize", "f.xml", "-o", "out", "--no-figures")
    found, truth = table("loadings.csv"), table("loadings.csv", "data/true")
    assert [x["trait"] for x in found[-2:]] == ["colour=green", "colour=blue"]
    means = [float(x["mean"]) for x in found], [float(x["standardised"]) for x in truth]
    assert abs(np.corrcoef(*means)[0, 1]) > 0.9

    # What the true factors and loadings give the cells that were left out.
    chances = imputed_levels("colour")
    factors = {x["taxon"]: float(x["factor1"]) for x in table("factors.csv", "data/true")}
    centres = np.outer([factors[taxon] for taxon in chances], means[1][-2:])
    latent = np.random.default_rng(1).normal(centres, size=(4000, *centres.shape))
    levels = np.argmax(np.pad(latent, [(0, 0), (0, 0), (1, 0)]), axis=2)
    expected = np.mean(levels[..., None] == np.arange(3), axis=0)
    assert np.abs(expected - list(chances.values())).mean() < 0.07
