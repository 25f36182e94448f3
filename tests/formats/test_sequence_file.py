"""Alignments in FASTA, PHYLIP and NEXUS."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfa.errors import InputError
from pfa.formats.names import taxon_key
from pfa.formats.sequence_file import read_sequences
from tests.support.files import SEEDED, damaged, source

EXPECTED = {"Aus_bus": "ACGTACGTACGT", "Aus_cus_x1": "ACRTAC-TACGN"}
FILES = {
    "fasta": ">Aus_bus\nACGTACGTACGT\n>Aus_cus_x1\nACRTAC-TACGN\n",
    "untidy": "\ufeff\n;note\n> Aus bus \r\nACGTAC GTA\r\nCGT\r\n\r\n>Aus cus x1\rACRTAC-TACGN",
    "relaxed": " 2 12\nAus_bus ACGTACGTACGT\nAus_cus_x1   ACRTAC-TAC GN\n",
    "interleaved": "2 12\nAus_bus ACGTAC\nAus_cus_x1 ACRTAC\n\nGTACGT\n-TACGN\n",
    "wrapped": "2 12\nAus_bus\nACGTAC\nGTACGT\nAus_cus_x1\nACRTAC\n-TACGN\n",
    "strict": "2 12\nAus bus   ACGTACGTACGT\nAus cus x1ACRTAC-TACGN\n",
    "strict wrapped": "2 12\nAus bus   ACGTAC\nGTACGT\nAus cus x1ACRTAC\n-TACGN\n",
    "nexus": "#NEXUS\nbegin data; dimensions ntax=2 nchar=12;\n"
    "format datatype=DNA matchchar=. gap=~ interleave=yes;\nmatrix\n"
    "'Aus bus' ACGTAC\nAus_cus_x1 ..{AG}TAC\n\n'Aus bus' GTACGT\nAus_cus_x1 -TACG(ACGT)\n;end;",
}


@pytest.mark.parametrize("name", FILES)
def test_layout_gives_the_same_alignment(name):
    records = read_sequences(source(FILES[name]))
    assert {taxon_key(each.name): each.sites for each in records} == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (">a\nACGT\n>b\nACG\n>c\nACGT\n", "line 3: the sequence of 'b' has 3 sites"),
        (">a b\nACGT\n>a_b\nACGT\n", "line 3: taxon 'a_b' is listed twice"),
        (">a\n>b\n", "has 0 sites"),
        ("3 4\na ACGT\nb ACGT\n", "does not hold the 3 sequences of 4 sites"),
        ("2 5\na ACGT\nb ACGT\n", "does not hold the 2 sequences of 5 sites"),
        ("taxon,x\na,1\n", "Give an alignment"),
        (FILES["nexus"].replace("DNA", "standard"), "holds no sequences"),
    ],
)
def test_refusal_names_the_cause(text, words):
    with pytest.raises(InputError) as caught:
        read_sequences(source(text))
    assert words in str(caught.value)


@settings(SEEDED, max_examples=300)
@given(st.sampled_from(list(FILES.values())).flatmap(lambda text: damaged(text, ">; \nA.0'")))
def test_damaged_alignment_is_refused_or_rectangular(text):
    try:
        records = read_sequences(source(text))
    except InputError as error:
        assert error.problems[0].remedy
    else:
        assert len({len(each.sites) for each in records}) == 1
        assert len({each.name for each in records}) == len(records)
