"""Files of trees, and the names in a tree log."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfa.errors import InputError
from pfa.formats import tree_log
from pfa.formats.tree_file import find_trees
from tests.formats.test_newick import NAMES, random_subtree, seeded, written

BEAST = """#NEXUS
Begin taxa;
	Dimensions ntax=3;
	Taxlabels a 'b b' "O'Brien" ;
End;
Begin trees;
	Translate
		1 a,
		2 'b b',
		3 "O'Brien"
		;
tree STATE_0 [&lnP=-3.7,posterior=-3.7] = [&R] ((1[&r=0.5,F={1,2}]:1.0,2:[&r=1]1.0):1.0,3:2.0);
End;
"""
MRBAYES = """#NEXUS
[ID: 123]
[Param: tree{all}; it's (odd)]
begin trees;
   translate
      1 a,
      2 'b b',
      3 O'Brien;
   tree gen.0 = [&U] ((1:1.000000e+00,2:1.000000e+00):1.000000e+00,3:2.000000e+00):0.0;
end;
"""
APE = "#nexus\nBEGIN TREES;\n\tTREE * 'tree (1)' = [&R] ((a:1,'b b':1):1,'O''Brien':2);\nEND;"
PLAIN = "\n((a:1,\n'b b':1)0.95:1,O'Brien:2);\n\n"


def trees_in(text):
    return [each.read() for each in find_trees(text, Path("t.trees"))]


@pytest.mark.parametrize(
    "text",
    [BEAST, BEAST[:-5], MRBAYES, APE, PLAIN],
    ids=["BEAST", "no End", "MrBayes", "ape", "plain"],
)
def test_dialects(text):
    [tree] = trees_in(text)
    assert tree.names == ("a", "b b", "O'Brien")
    assert tree.heights.tolist() == [0, 0, 0, 1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3:2.0", "3:-2.0", "line 12: the branch to '3' has negative length"),
        ("2 'b b'", "2 b b", "line 9: the translate table has the entry '2 b b'"),
        ("2 'b b'", "1 b", "line 9: the translate table has the entry '1 b'"),
        ("3:2.0);\nEnd;\n", "3:2", "line 12: the file ends before"),
    ],
)
def test_faults_are_placed(old, new, message):
    with pytest.raises(InputError, match=message):
        trees_in(BEAST.replace(old, new))


@seeded
@given(st.lists(NAMES, min_size=2, max_size=6, unique=True), st.randoms(use_true_random=True))
def test_every_tree_is_found_with_its_names(names, rng):
    style = rng.choice(["newick", "nexus", "translated"])
    keys = [str(number) for number in range(len(names))] if style == "translated" else names
    trees = [random_subtree(keys, rng, {}) for _ in range(rng.randint(1, 3))]
    text = "".join(f"{'' if style == 'newick' else 'tree t = '}{each};\n" for each, _ in trees)
    if style == "translated":
        entries = (f"{key} {written(name, rng)}" for key, name in zip(keys, names, strict=True))
        text = f"translate {','.join(entries)};{text}"
    found = trees_in(text if style == "newick" else f"#NEXUS\nbegin trees;{text}end;")
    for tree, (_, depths) in zip(found, trees, strict=True):
        assert tree.names == tuple(names)
        below = [max(depths.values()) - depths[key] for key in keys]
        assert tree.heights[: len(names)] == pytest.approx(below, abs=1e-12)


@seeded
@given(
    st.sampled_from([BEAST, MRBAYES, PLAIN]),
    st.integers(0, 250),
    st.text("();,'\"[]\n 1", max_size=2),
)
def test_damaged_file_gives_trees_or_a_message(text, place, damage):
    for damaged in (text[:place], text[:place] + damage + text[place + 1 :]):
        with suppress(InputError):
            assert all(len(tree.names) >= 2 for tree in trees_in(damaged))


@seeded
@given(st.lists(NAMES | st.text("[{ \t_2", min_size=1, max_size=3), min_size=2, unique=True))
def test_a_tree_log_keeps_names_apart(names):
    forms = [*tree_log.written_names(names).values()]
    assert len(set(forms)) == len(names)
    assert all(form == name for form, name in zip(forms, names, strict=True) if name.isalnum())
    tips = ",".join(f"{number + 1}:1" for number in range(len(names)))
    [tree] = trees_in(tree_log.header(["it's [odd]"], forms).decode() + f"tree t = ({tips});")
    assert list(tree.names) == forms
