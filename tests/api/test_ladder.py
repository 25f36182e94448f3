"""The deepest tree of 20,000 tips. Nothing may recurse over it, or hold a matrix of its tips."""

import numpy as np

import pfa
from tests.product import save

TIPS = 20_000


def test_from_a_table_to_a_tree_log():
    rng = np.random.default_rng(1)
    rungs = "".join(f":1,t{tip}:{tip})" for tip in range(1, TIPS))
    tree = save(f"{'(' * (TIPS - 1)}t0{rungs};", "t.nwk")
    cells = zip(rng.normal(size=TIPS).round(3), rng.choice(["no", "yes", "NA"], TIPS), strict=True)
    rows = "".join(f"t{tip},{x},{y}\n" for tip, (x, y) in enumerate(cells))
    xml = pfa.init(save(f"taxon,x,y\n{rows}", "t.csv"), "a.xml", tree=tree, factors=1)

    [chain] = pfa.run(xml, seed=1, chain_length=4, log_every=4, quiet=True)
    assert chain.states.tolist() == [0, 4]
    assert np.isfinite(chain.values).all()
    last = chain.path.with_suffix(".trees").read_text().splitlines()[-2]
    assert last.count("factors=") == 2 * TIPS - 1
