import re

import numpy as np
import pytest

from pfa.summary.ess import after_burn_in, effective_sizes
from tests.product import INTEGRATED, ROOT, SAMPLED, read_log, run, succeed


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.xml")), ids=lambda path: path.name)
def test_example_runs_and_mixes(path):
    assert "SIMULATED" in path.read_text()
    outcome = succeed("run", path, "--seed", 1)
    assert "Note:" not in outcome.err
    assert "Every ESS is 200 or more" in outcome.out
    logs = re.findall(r"^Wrote (.+\.log)$", outcome.err, re.M)
    assert logs
    assert all(len(read_log(name).states) > 500 for name in logs)


def test_the_two_spellings_have_one_posterior():
    means, variances = [], []
    for seed, (text, name) in enumerate([(INTEGRATED, "integrated"), (SAMPLED, "sampled")]):
        run(text, "--seed", seed)
        log = read_log(f"{name}.log")
        draws = np.abs(after_burn_in(log.rows[:, 3:]))
        draws = draws[:, draws.std(axis=0) > 0]
        means.append(draws.mean(axis=0))
        variances.append(draws.var(axis=0) / effective_sizes(draws))
    assert len(means[0]) == 13 + 5 + 1
    assert np.abs((means[0] - means[1]) / np.sqrt(sum(variances))).max() < 4.5
