"""NEXUS character matrices."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfa.errors import InputError
from pfa.formats.names import taxon_key, tidy
from pfa.formats.nexus_matrix import read_nexus_table
from tests.support.files import SEEDED, damaged, source

MESQUITE = """#NEXUS
[written by hand; for a test]
BEGIN TAXA; DIMENSIONS NTAX=3; TAXLABELS A_a 'O''Brien (x)' C; END;
BEGIN CHARACTERS;
  DIMENSIONS NCHAR=2;
  FORMAT DATATYPE = CONTINUOUS;
  CHARSTATELABELS 1 mass, 2 'SP-hue, mean';
  MATRIX
  A_a 1.5 -2 [checked]
  'O''Brien (x)' ?
      3e-1
  C 4 5
  ;
END;
BEGIN CHARACTERS;
  DIMENSIONS NCHAR=3;
  FORMAT DATATYPE=STANDARD GAP=- MISSING=? SYMBOLS=" 0 1 2" MATCHCHAR=.;
  CHARSTATELABELS 1 wings / short long, 3 _ / a b c;
  MATRIX
  C 1(0 1)2
  'A a' 0-.
  ;
END;
"""


def read(text):
    return read_nexus_table(source(text), text)


def test_matrices_are_joined_by_taxon():
    table = read(MESQUITE)
    assert list(table.taxa.cells) == ["A_a", "O'Brien (x)", "C"]
    assert {column.name: list(column.cells) for column in table.columns} == {
        "mass": ["1.5", "?", "4"],
        "SP-hue, mean": ["-2", "3e-1", "5"],
        "wings": ["short", "?", "long"],
        "character4": ["?", "?", "?"],
        "character5": ["c", "?", "c"],
    }
    assert table.columns[2].states == ("short", "long")
    assert list(table.columns[0].lines) == [9, 10, 12]
    assert "1 cells of 'character4' have several states" in table.source.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("C 4 5", "C 4", "line 12: the row of 'C' does not have the 2 characters"),
        ("C 4 5", "A_a 4 5", "line 12: taxon 'A_a' is listed twice"),
        ("NCHAR=2", "NTAX=4 NCHAR=2", "has 3 taxa, but NTAX is 4"),
        ("NCHAR=2", "", "does not say how many"),
        ("= CONTINUOUS", "= CONTINUOUS TRANSPOSE", "TRANSPOSE"),
        ("C 4 5\n  ;", "C 4 5; MATRIX D 6 7;", "a second MATRIX"),
        ("BEGIN CHARACTERS", "BEGIN NOTES", "no character matrix"),
    ],
)
def test_refusal_names_the_cause(old, new, words):
    with pytest.raises(InputError) as caught:
        read(MESQUITE.replace(old, new))
    assert words in str(caught.value)


NAMES = st.text(st.sampled_from("ab _'[];(),=\"/"), max_size=6).map(lambda text: tidy(f"x{text}"))


@SEEDED
@given(
    st.lists(NAMES, min_size=1, max_size=4, unique_by=taxon_key),
    st.lists(NAMES, min_size=2, max_size=5, unique=True),
    st.booleans(),
    st.booleans(),
    st.data(),
)
def test_written_matrix_is_read_back(taxa, labels, is_continuous, is_interleaved, data):
    def quoted(name):
        return "'" + name.replace("'", "''") + "'"

    cell = st.sampled_from(["?", "-1.5", "2e3", "0"] if is_continuous else "?012")
    rows = [[data.draw(cell) for _ in labels] for _ in taxa]
    spans = [slice(0, 1), slice(1, None)] if is_interleaved else [slice(None)]
    body = "\n".join(
        f"{quoted(taxon)} {(' ' * is_continuous).join(row[span])} [it's; a note]"
        for span in spans
        for taxon, row in zip(taxa, rows, strict=True)
    )
    table = read(
        f"#nexus\nbegin data; dimensions ntax={len(taxa)} nchar={len(labels)};\n"
        f"format {'datatype=continuous' * is_continuous} {'interleave' * is_interleaved};\n"
        f"charlabels {' '.join(map(quoted, labels))};\nmatrix\n{body}\n;\nend;\n"
    )
    assert list(table.taxa.cells) == taxa
    assert [column.name for column in table.columns] == labels
    assert [*map(list, zip(*(column.cells for column in table.columns), strict=True))] == rows


@settings(SEEDED, max_examples=300)
@given(damaged(MESQUITE, "';[]()=,/\n 01\""))
def test_damaged_matrix_is_refused_or_rectangular(text):
    try:
        table = read(text)
    except InputError as error:
        assert error.problems[0].remedy
    else:
        assert {len(column.cells) for column in table.columns} == {len(table.taxa.cells)}
