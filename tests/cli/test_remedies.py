"""A common slip gets the remedy for that slip."""

import gzip
import re
from pathlib import Path

import pytest

from tests.product import (
    INTEGRATED,
    SMALL,
    assert_refused,
    edit,
    files,
    pfa,
    save,
    small_with,
    succeed,
)

TREE = "(((sp01...;"


@pytest.mark.parametrize(
    ("text", "marker", "cause", "remedy"),
    [
        ("taxon,length\na,1.5\n", "", "a table (CSV or TSV), not XML", "pfa init FILE --tree"),
        ('\ufeff"taxon";"length"\na;1,5\n', "", "a table", "pfa init FILE --tree"),
        ("#NEXUS\nbegin data;", "", "a NEXUS file", "BEAST XML"),
        (">a\nACGT\n", "", "a FASTA file", "pfa init TRAITS --alignment"),
        ("(a:1,b:1);", "", "a Newick tree", "pfa init TRAITS --tree"),
        (small_with("<!-- run with --seed 1 -->"), "--seed", "malformed", "no -- inside a comment"),
        (edit(SMALL, '"0.5"', "\u201c0.5\u201d"), "0.5", "malformed", "curly quotes"),
        (edit(SMALL, '"1000"', '"100,000"'), "<mcmc", "100,000", "Write 100000 with no sep"),
        (edit(SMALL, '"0.5"', '"0,500"'), "0,500", "0,500", "Use a point for decimals"),
        (edit(SMALL, '"0.5"', '"\u22120.5"'), "0.5", "must be numeric", "plain -"),
        (edit(INTEGRATED, "-2.96", "\u22122.96"), "2.96", "taxon 'sp01'", "plain -"),
        (edit(INTEGRATED, "3.98", "4e\u22120"), "(((sp01", "branch length", "plain -"),
        (edit(INTEGRATED, "sp07:0.73", "sp07:0,73"), "sp07:", "decimal comma", "decimal point"),
        (edit(INTEGRATED, "sp07:", "\u2018sp 07\u2019:"), "sp 07", "curly quote", "straight"),
        (edit(INTEGRATED, TREE, "my tree.nwk"), "my tree", "name of a file", "fileName="),
        (edit(INTEGRATED, TREE, r"C:\data\a.tre"), "a.tre", "name of a file", "Paste"),
    ],
    ids=lambda value: value if len(value) < 25 and value.isascii() else "xml",
)
def test_remedy(text, marker, cause, remedy):
    assert_refused(text, marker, cause, remedy)


def test_gzipped_file():
    Path("a.xml").write_bytes(gzip.compress(SMALL.encode()))
    [(_, cause, remedy)] = pfa("check", "a.xml").problems
    assert "compressed (gzip)" in cause
    assert "gunzip" in remedy


@pytest.mark.parametrize(
    "flag", ["-save_every 1000", "-load_state x", "-mc3_chains 4", "-strict", "-warnings"]
)
def test_lacking_beast_flag_is_named(flag):
    outcome = pfa("run", *flag.split(), save(SMALL))
    assert outcome.code == 2
    assert f"BEAST's flag {flag.split()[0]} is not supported.\n  Fix: " in outcome.err
    assert list(files()) == ["a.xml"]


@pytest.mark.parametrize("length", [[], ["--chain-length", 200]])
def test_the_advice_after_a_short_run_reaches_a_good_ess(length):
    xml = save(edit(INTEGRATED, 'chainLength="100000"', 'chainLength="200"'))
    out = succeed("run", xml, "--seed", 1, "--log-every", 4, *length).out
    assert "To extend that run, pass --resume" in pfa("run", xml).err
    advice = re.search("'pfa run' with (.*) goes on", out)[1]
    assert "Every ESS is 200 or more" in succeed("run", xml, *advice.split()).out


def test_a_prefix_is_not_offered_for_a_file_that_it_does_not_name():
    save("{}", "k.json")
    error = pfa("pathsample", save(INTEGRATED), "--json", "k.json").err
    assert "or give --json another name" in error
    assert "--prefix" not in error
