import random
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pfa.errors import InputError, Location
from pfa.formats.newick import read_newick

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

NAMES = st.text("abZ09_.-é魚 \t\n'\"(),:;[]", min_size=1, max_size=6)
FILLERS = ["", "", "", " ", "\n\t", "[&rate=1.5,hpd={1,2}]", " [it's (odd): yes;] "]


def read(text):
    return read_newick(text, Location("t.nwk", 10))


def written(name, rng):
    quote = rng.choice(["'", '"', ""] if name.isalnum() else ["'", '"'])
    return quote + name.replace(quote, 2 * quote) + quote


def random_subtree(names, rng, shared):
    """Its text and its tips' depths. Adds each branch to the path that its tips share."""
    if len(names) == 1 and rng.random() < 0.8:
        text, depths = written(names[0], rng), {names[0]: 0.0}
    else:
        # From one to four children: unary nodes and polytomies too.
        cuts = sorted(rng.sample(range(1, len(names)), min(rng.randrange(4), len(names) - 1)))
        groups = [names[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        parts = [random_subtree(group, rng, shared) for group in groups]
        text = f"({','.join(part for part, _ in parts)}){rng.choice(['', '95', 'a_clade'])}"
        depths = {name: depth for _, below in parts for name, depth in below.items()}
    length = rng.choice([0.0, 1.0, 2.5e-7, rng.random()])
    for pair in combinations(names, 2):
        shared[pair] = shared.get(pair, 0.0) + length
    text = "".join(rng.choice(FILLERS) + token for token in (text, ":", repr(length), ""))
    return text, {name: depth + length for name, depth in depths.items()}


def ancestors(tree, node):
    line = [node]
    while tree.parent[line[-1]] >= 0:
        line.append(int(tree.parent[line[-1]]))
    return line


@seeded
@given(st.lists(NAMES, min_size=2, max_size=14, unique=True), st.integers())
def test_names_and_distances_survive(names, seed):
    rng, shared = random.Random(seed), {}
    text, depths = random_subtree(names, rng, shared)
    tree = read(text + rng.choice(["", ";", " ;\n"]))
    count, deepest = len(names), max(depths.values())
    assert tree.names == tuple(names)
    assert len(tree.heights) == 2 * count - 1
    assert sorted(tree.children[count:].ravel()) == [*range(2 * count - 2)]
    assert (np.arange(count, 2 * count - 1) == tree.parent[tree.children[count:]].T).all()
    assert tree.heights[:count] == pytest.approx([deepest - depths[n] for n in names], abs=1e-12)
    for a, b in combinations(range(count), 2):
        common = next(node for node in ancestors(tree, a) if node in ancestors(tree, b))
        expected = deepest - shared[names[a], names[b]]
        assert tree.heights[common] == pytest.approx(expected, abs=1e-12)


@seeded
@given(st.text("(),:;'\"[] ab1.-", max_size=25))
@example("(a:1,b:1)(")
def test_any_text_gives_a_tree_or_a_message(text):
    with suppress(InputError):
        assert len(read(text).names) >= 2


def test_ladder_of_twenty_thousand_tips():
    count = 20_000
    rungs = "".join(f",t{index}:{index}):1" for index in range(1, count))
    tree = read("(" * (count - 1) + "t0:1" + rungs + ";")
    assert (len(tree.names), tree.height) == (count, count - 1)
    assert not tree.heights[:count].any()
    assert len(ancestors(tree, 0)) == count


@pytest.mark.parametrize(
    ("text", "degree"),
    [("(a:1,b:1,c:1);", 3), ("((a:1,b:1,c:1):1);", 3), ("((a:1,b:1,c:1):1,d:2);", 2)],
)
def test_root_degree(text, degree):
    assert read(text).root_degree == degree


def test_tips_at_distance_zero():
    assert read("(((a:0,b:1):0,c:0):1,(d:0,e:1):1);").coincident_tips() == ["a", "c"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 10, "a tip with no name"),
        ("a;", 10, "only one tip"),
        ("(a:1,\nb:1", 11, "ends too early"),
        ("(a:1,b:1));", 10, "unexpected ')'"),
        ("(a:1,\n\nHomo sapiens:1);", 12, "unexpected 'sapiens'"),
        ("(a:1,'b:1);", 10, "unexpected '''"),
        ("(a:1,b[note:1);", 10, "unexpected '['"),
        ("(a:1:2,b:1);", 10, "unexpected ':'"),
        ("(a:1,b:);", 10, "')' where a branch length belongs"),
        ("(a:1,b:nan);", 10, "'nan' where a branch length belongs"),
        ("(a:1,b:1e999);", 10, "where a branch length belongs"),
        ("(a:1,\nb);", 11, "the branch to 'b' has no length"),
        ("((a:1,b:1\n):-2,c:1);", 11, "the clade of 'a' and 'b' has negative length -2"),
        ("(a:1,:1);", 10, "a tip with no name"),
        ("(a:1,\n'a':1);", 11, "'a' twice"),
        ("(a:1,b:1);\n(a:1,b:1);", 11, "text follows the tree"),
    ],
)
def test_errors_say_where_and_why(text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    [problem] = caught.value.problems
    assert problem.where == Location("t.nwk", line)
    assert cause in problem.cause
