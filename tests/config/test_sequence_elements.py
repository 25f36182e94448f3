"""Mistakes in alignments and starting trees, and BEAST's other models."""

import pytest

from tests.beauti import TREE, newick, plain, random_tree, ref, user_tree, wrap
from tests.product import assert_refused, edit, line_of, pfa, save

PLAIN = plain().xml().replace("<sequence>", "\n<sequence>")
C = '<sequence><taxon idref="C"/>'


@pytest.mark.parametrize(
    ("change", "marker", "cause"),
    [
        ((C, f"{C}AC"), C, "taxon 'C' has 152 sites, but the others have 150"),
        ((f"{C}...</", f"{C}</"), C, "taxon 'C' has 0 sites"),
        ((C, f"{C}AC!"), C, "site 3 of taxon 'C' is '!'"),
        ((C, f"{C}A\u0421"), C, "site 2 of taxon 'C' is '\u0421'"),
        ((C, '<sequence><taxon idref="B" />'), '"B" />', "taxon 'B' already has a sequence, on li"),
        ((C, '<sequence><taxon idref="c"/>'), '"c"', "idref 'c' matches no id"),
        (('<taxa id="taxa">', '<taxon id="H" />\n<taxa id="taxa">'), '"H">', "'H' is already used"),
        (("H:6", "Z:6"), "<newick", "tips that match no <taxon>: 'Z'"),
        (("H:6", "A:6"), "<newick", "the tree has 'A' twice"),
        (("(C:4,D:4):1", "D:5"), C, "are missing from the tree on line"),
        ((f"{C}...</sequence>", ""), '<taxon id="C"', "no <sequence>: 'C'"),
        (
            ('"alignment" dataType="nucleotide', '"alignment" dataType="amino acid'),
            "amino",
            "amino",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_faulty_data(change, marker, cause):
    assert_refused(edit(PLAIN, *change), marker, cause)


@pytest.mark.parametrize(
    ("tag", "instead"),
    [
        ("TN93Model", "<gtrModel>"),
        ("gmrfSkyGridLikelihood", "<yuleModel>"),
        ("randomLocalClockModel", "<discretizedBranchRates>"),
        ("ancestralTreeLikelihood", "<treeDataLikelihood>"),
        ("upgmaTree", "<coalescentSimulator>"),
    ],
)
def test_other_models_are_refused_by_name(tag, instead):
    text = edit(PLAIN, "<operators id=", f"<{tag}><anything/></{tag}>\n<operators id=")
    assert_refused(text, f"<{tag}", f"<{tag}> is not supported", instead)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (
            user_tree(TREE.replace("A", "#").replace("H", "A").replace("#", "H"), "{}"),
            "not a clade",
        ),
        (user_tree(TREE, "{}", height=4), "below a tip or a clade"),
        (random_tree(height=3), "above the oldest tip, at 3.75"),
    ],
    ids=["clade", "order", "tips"],
)
def test_impossible_start(start, cause):
    text = plain(start.format(wrap("clade", ref("group", "taxa"), height=5)), dated=True).xml()
    [(_, stated, _)] = pfa("check", save(text)).problems
    assert cause in stated


def test_starting_tree_that_breaks_a_constraint():
    analysis = plain(newick(TREE.replace("A", "#").replace("H", "A").replace("#", "H")))
    text = analysis.calibration("<oneOnXPrior>{}</oneOnXPrior>").xml()
    [(line, cause, _)] = pfa("check", save(text)).problems
    assert line == line_of(text, "<booleanLikelihood")
    assert "monophyly(group)" in cause
