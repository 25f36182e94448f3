import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from pfa.convergence.ess import after_burn_in, effective_sizes
from scripts.make_examples import CONFIGS, EXAMPLES
from tests.product import read_log, succeed

LONG_FORM = set(CONFIGS.glob("*.xml")) - {CONFIGS / f"{each.name}.xml" for each in EXAMPLES}
SPELLINGS = [CONFIGS / "integrated.xml", CONFIGS / "sampled.xml"]


def log_of_a_run_that_mixes(path, seed):
    assert "SIMULATED" in path.read_text()
    outcome = succeed("run", path, "--seed", seed)
    assert "Note:" not in outcome.err
    assert "Every ESS is 200 or more" in outcome.out
    [name] = re.findall(r"^Wrote (.+\.log)$", outcome.err, re.M)
    return read_log(name)


@pytest.mark.parametrize("path", sorted(LONG_FORM - set(SPELLINGS)), ids=lambda path: path.name)
def test_example_runs_and_mixes(path):
    assert len(log_of_a_run_that_mixes(path, 1).states) > 500


def test_the_two_spellings_mix_and_have_one_posterior():
    means, variances = [], []
    for seed, path in enumerate(SPELLINGS):
        log = log_of_a_run_that_mixes(path, seed)
        assert len(log.states) > 500
        draws = np.abs(after_burn_in(log.rows[:, 3:]))
        draws = draws[:, draws.std(axis=0) > 0]
        means.append(draws.mean(axis=0))
        variances.append(draws.var(axis=0) / effective_sizes(draws))
    assert len(means[0]) == 13 + 5 + 1
    assert np.abs((means[0] - means[1]) / np.sqrt(sum(variances))).max() < 4.5


def numbers(path, heading, factors):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return np.array([float(row[heading]) for row in csv.DictReader(file)]).reshape(factors, -1)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_short_example_is_what_init_writes(example):
    shutil.copytree(CONFIGS / example.name, example.name)
    out = succeed(*example.init_arguments()).out
    sizes = {"flowers": "0 of 360", "fish": "182 of 1,078", "fins": "52 of 1,872"}
    assert f"{sizes[example.name]} cells missing" in out
    xml = Path(f"{example.name}.xml")
    saved = (CONFIGS / xml).read_text()
    assert "SIMULATED" in saved
    assert saved == example.labelled(xml.read_text()), "run scripts/make_examples.py"


@pytest.mark.parametrize(
    ("name", "states"), [("flowers", 10_000), ("fish", 6000), ("fins", 24_000)]
)
def test_short_example_recovers_its_true_loadings(name, states):
    """They are compared up to a rotation, which a short chain may not have settled."""
    [factors] = [example.factors for example in EXAMPLES if example.name == name]
    xml = CONFIGS / f"{name}.xml"
    succeed("run", xml, "--seed", 1, "--chain-length", states)
    succeed("summarize", xml, "-o", "out", "--no-figures")
    found = numbers("out/loadings.csv", "mean", factors)
    true = numbers(CONFIGS / name / "true/loadings.csv", "standardised", factors)
    left, _, right = np.linalg.svd(true @ found.T)
    assert np.linalg.norm(left @ right @ found - true) < 0.4 * np.linalg.norm(true)
