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


def small_table(*columns):
    """Six taxa, with a column of measurements and the given ones, each a name and its cells."""
    table = zip(["taxon", *"abcdef"], ["x", *"142857"], *columns, strict=True)
    Path("data").mkdir()
    Path("data/traits.csv").write_text("".join(";".join(row) + "\n" for row in table))
    Path("data/tree.nwk").write_text("((a:1,b:1):1,((c:1,d:1):0.5,(e:1,f:1):0.5):0.5);")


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


@pytest.mark.parametrize(
    "codes", [["0,5", "1,5", "2"], ["0.1", "0.30000000000000004", "12345678901234568"]]
)
def test_numbers_with_fractions_can_be_unordered_levels(codes):
    small_table(["dose", *codes * 2])
    common = "init", "data/traits.csv", "--tree", "data/tree.nwk", "-o", "a.xml"
    shown = succeed(*common, "--categorical", "dose").out
    assert f"{codes[0]} (2), {codes[1]} (2)" in shown


def test_a_measurement_is_not_taken_as_unordered():
    simulate("factors", "--continuous", 2)
    Path("few.csv").write_text("\n".join(Path("data/traits.csv").read_text().splitlines()[:21]))
    common = "init", "few.csv", "--tree", "data/tree.nwk", "-o", "a.xml", "--allow-unmatched"
    assert "20 different values, like a measurement" in pfa(*common, "--categorical", "trait1").err


def test_python_lists_keep_levels_with_commas_whole(capsys):
    small_table(["diet", *["nuts, seeds", "fruit", "ants"] * 2], ["zone", *"ppqqrp"])
    levels = {"diet": ["fruit", "nuts, seeds", "ants"], "zone": None}
    api.init("data/traits.csv", "a.xml", tree="data/tree.nwk", categorical=levels)
    shown = capsys.readouterr().out
    assert "fruit (2), nuts, seeds (2), ants (2)" in shown
    assert "p (3), q (2), r (1)" in shown


def test_a_nexus_file_without_a_tree_option_gets_a_hint():
    assert "name it again after --tree" in pfa("init", "all.nex", "-o", "a.xml").err
    assert "NEXUS" not in pfa("init", "traits.csv", "-o", "a.xml").err
