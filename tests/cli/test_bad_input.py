"""A mistake gives file, line, cause and remedy, and changes no file."""

from pathlib import Path

import pytest

from tests.product import INTEGRATED, SMALL, edit, files, finish, line_of, pfa, save, start

# The edit, then something on the line to be blamed, the cause and the remedy.
MISTAKES = {
    "malformed XML": (("</taxa>", "</taxon>"), "</taxon>\n\n", "malformed", "Close every tag"),
    "unknown element": (
        ("<scaleOperator...</scaleOperator>", "<scalOperator/>"),
        *("<scalOp", "<scalOperator> is not supported", "Did you mean 'scaleOperator'?"),
    ),
    "unknown idref": (
        ('<tree idref="startingTree"', '<tree idref="startTree"'),
        *("startTree", "'startTree' matches no id", "Did you mean 'startingTree'?"),
    ),
    "short trait vector": (
        ("-1.77 -1.29", "-1.77"),
        *("-1.77", "'sp02' has 6 values of 'traits', but 7 are expected", "one value for each"),
    ),
    "taxon missing from the tree": (
        ("(sp18:0.11,sp19:0.11):1.08", "sp18:1.19"),
        *('id="sp19"', "missing from the tree: 'sp19'", "Add them to the tree"),
    ),
    "tip missing from the taxa": (
        ("sp19:", "Sp19:"),
        *("<newick", "match no <taxon>: 'Sp19'", "Did you mean 'sp19'?"),
    ),
    "negative branch": (
        ("sp19:0.11", "sp19:-0.11"),
        *("sp19:", "'sp19' has negative length -0.11", "TreeAnnotator"),
    ),
    "start outside a prior": (
        ('<exponentialPrior mean="0.5"', '<exponentialPrior mean="0.5" offset="2"'),
        *("<exponentialPrior", "cutpoint = 1 is outside the support", "starting value"),
    ),
    "latent value outside its level": (
        ("-1.86  -0.5", "-1.86 0.7"),
        *("<orderedLatent", "trait 6 of taxon 'sp01' (line 20) starts at 0.7", "inside the"),
    ),
    "operator that does not fit its prior": (
        ('<normalPrior id="L.prior"...</normalPrior>', '<laplacePrior id="L.prior" mean="0" '
         'scale="1"><matrixParameter idref="L"/></laplacePrior>'),
        *("<loadingsGibbs", "needs a normal prior", "Use a <normalPrior>"),
    ),
}  # fmt: skip


@pytest.mark.parametrize("command", [["run", "--overwrite"], ["check"]], ids=["run", "check"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistake_is_explained_and_touches_nothing(mistake, command):
    change, marker, cause, remedy = MISTAKES[mistake]
    text = edit(INTEGRATED, *change)
    save(text)
    save("earlier results", "integrated.log")
    before = files()
    outcome = pfa(*command, "a.xml")
    assert (outcome.code, outcome.out) == (1, "")
    line, stated_cause, stated_remedy = outcome.problems[0]
    assert line == line_of(text, marker)
    assert cause in stated_cause
    assert remedy in stated_remedy
    assert files() == before


@pytest.mark.parametrize("existing", ["integrated.log", "integrated.ops"])
def test_existing_output_needs_overwrite(existing):
    save(INTEGRATED)
    save("earlier results", existing)
    before = files()
    outcome = pfa("run", "a.xml")
    [(line, cause, remedy)] = outcome.problems
    assert (outcome.code, line) == (1, line_of(INTEGRATED, f'"{existing}"'))
    assert f"'{existing}' already exists" in cause
    assert "--overwrite" in remedy
    assert files() == before


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent/a.ops", "cannot be opened"),
        ("./a.xml", "is also an input"),
        ("./small.log", "is also written by line 12"),
    ],
)
def test_unusable_output_leaves_the_others_alone(name, cause, earlier):
    save(edit(SMALL, "<mcmc ", f'<mcmc operatorAnalysis="{name}" '))
    if earlier:
        save("earlier results", "small.log")
    before = files()
    outcome = pfa("run", "a.xml", "--overwrite")
    assert outcome.code == 1
    assert cause in outcome.problems[0][1]
    assert files() == before


def test_unreadable_input():
    Path("folder").mkdir()
    for name, cause in [("absent.xml", "No such file"), ("folder", "Is a directory")]:
        outcome = pfa("run", name)
        assert outcome.code == 1
        assert outcome.err.startswith(f"Error: {name}: the file cannot be read: {cause}")


def test_a_real_process_prints_only_the_message():
    outcome = finish(start("-m", "pfa", "run", save("<beast>")))
    assert (outcome.code, len(outcome.problems), outcome.err.count("\n")) == (1, 1, 2)
