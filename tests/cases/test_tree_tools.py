"""TreeAnnotator and LogCombiner read what pfa writes."""

import re
from pathlib import Path
from xml.sax.saxutils import quoteattr

import pytest

from tests.product import JOINT, beast_tool, edit, read_trees, run

# Each name, and what the tree log has for it.
ODD_NAMES = {
    "two words": "two words",
    "two  words": "two words_2",
    "O'Brien": "O'Brien",
    'say "it\'s"': 'say "it\'s"',
    "x[1]": "x{1}_2",
    "x{1}": "x{1}",
    "f(x):y": "f(x):y",
    "a,b;c": "a,b;c",
    "7": "7",
    "Größe_魚": "Größe_魚",
    "end ": "end_2",
    "end": "end",
}


def with_factors(count):
    rows = "".join(f'<parameter id="L{k}" dimension="5"/>' for k in range(count))
    rates = '<trait name="rate" tag="rate"><strictClockBranchRates idref="clock"/></trait>'
    return edit(
        JOINT,
        *('<parameter id="L1"...</matrixParameter>', f"{rows}</matrixParameter>"),
        *('value="1 1"', f'value="1" dimension="{count}"'),
        *('value="0 0"', f'dimension="{count}"'),
        *("</logTree>", f"{rates}</logTree>"),
    )


def annotate(source):
    printed = beast_tool("treeannotator", "-burnin", 1000, "-heights", "keep", source, "mcc.tree")
    return printed, Path("mcc.tree").read_text()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_factors_and_rates_are_summarised(count):
    run(with_factors(count), "--chain-length", 4000)
    printed, summary = annotate("joint.trees")
    assert "Total trees read: 21" in printed
    names = {1: ["factors"], 2: ["factor1", "factor2"], 3: ["factors1", "factors2", "factors3"]}
    for name in names[count]:
        intervals = re.findall(rf"\b{name}_95%_HPD=\{{(.*?),(.*?)\}}", summary)
        assert len(intervals) >= 20
        assert all(float(lower) < float(upper) for lower, upper in intervals)
    assert len(re.findall(r"\brate=1\.0\b", summary)) == 22


def test_odd_names_survive_combining():
    text = with_factors(2)
    for number, name in enumerate(ODD_NAMES, 1):
        text = text.replace(f'"sp{number:02}"', quoteattr(name))
    notes = run(text, "--chain-length", 2000, "--prefix", "1.").err
    run(text, "--chain-length", 2000, "--prefix", "2.", "--seed", 2)
    assert "so the tree log has 'two words_2', 'x{1}_2', 'end_2'." in notes
    assert sorted(read_trees("1.joint.trees")[0].names) == sorted(ODD_NAMES.values())

    printed, summary = annotate("1.joint.trees")
    assert "Total trees read: 11" in printed
    assert "ntax=12;" in summary
    assert all(name in summary for name in ODD_NAMES.values())

    beast_tool("logcombiner", "-trees", "1.joint.trees", "2.joint.trees", "both.trees")
    combined = re.findall(r"^tree STATE_.*", Path("both.trees").read_text(), re.M)
    assert len(combined) >= 20
    for line in combined:
        assert sorted(map(int, re.findall(r"[(,](\d+)\[", line))) == [*range(1, 13)]
        assert line.count("factor1=") >= 22
