"""The log, the screen, the operator table and the reports."""

import hashlib
import re
from pathlib import Path

import pytest

from pfa import __version__
from tests.product import INTEGRATED, SAMPLED, SMALL, edit, read_log, run, save, small_with, succeed

LOGGED = '<joint idref="joint"/><parameter idref="x"/>'
TIP_FACTORS = """<traitLogger traitName="factors" nodes="external">
<traitDataLikelihood idref="traitLikelihood"/></traitLogger>"""


def vector(name, size):
    return f'<parameter {f"id={name!r}" if name else ""} dimension="{size}"/>'


def logging_also(text, elements):
    last = '<parameter idref="cutpoint"/>\n    </log>'
    run(edit(text, last, elements + last), "--chain-length", 200)


def test_header_says_how_to_repeat_the_run():
    run(SMALL, "--seed", 12345, "--as-written")
    version, date, source, layout = read_log("small.log").comments
    assert re.fullmatch(rf"# pfa {__version__} \(NumPy .+ kernels, as written operators\)", version)
    assert re.fullmatch(r"# Generated \d{4}-\d\d-\d\d .* \[seed=12345\]", date)
    assert source == f"# input a.xml sha256={hashlib.sha256(SMALL.encode()).hexdigest()}"
    assert layout == "# log format 1"


def test_odd_file_name_stays_in_its_comment():
    succeed("run", save(SMALL, "two\nlines é.xml"))
    assert "two lines é.xml" in read_log("small.log").comments[2]


@pytest.mark.parametrize(
    ("logged", "labels"),
    [
        (vector("v", 3), "v1 v2 v3"),
        (
            f'<compoundParameter id="c">{vector("a", 1)}{vector("b", 2)}</compoundParameter>',
            "a b1 b2",
        ),
        (
            f'<matrixParameter id="M">{vector("A", 2)}{vector("B", 2)}</matrixParameter>',
            "A1 A2 B1 B2",
        ),
        (f'<matrixParameter id="N">{vector("", 2) * 2}</matrixParameter>', "N11 N12 N21 N22"),
        ('<fastMatrixParameter id="Q" rows="3" columns="2"/>', "Q11 Q12 Q13 Q21 Q22 Q23"),
        (f'<column label="lab">{vector("v", 3)}</column>', "lab1 lab2 lab3"),
        ('<parameter idref="x"/>' * 3, "x x_2 x_3"),
        (vector("v", 2) + vector("v1", 1), "v1 v2 v1_2"),
        (vector("state", 1), "state_2"),
    ],
)
def test_column_names(logged, labels):
    run(edit(SMALL, LOGGED, logged))
    assert read_log("small.log").labels == labels.split()


def test_names_that_would_collide_in_a_matrix_get_a_dot():
    run(edit(SMALL, LOGGED, '<fastMatrixParameter id="L" rows="11" columns="11"/>'))
    expected = [f"L{factor}.{trait}" for factor in range(1, 12) for trait in range(1, 12)]
    assert read_log("small.log").labels == expected


@pytest.mark.parametrize(
    ("in_xml", "in_tree", "in_log"),
    [
        ("Homo sapiens", "'Homo sapiens'", "Homo sapiens"),
        ("O'Hara (1): a,b", "'O''Hara (1): a,b'", "O'Hara (1): a,b"),
        ("A&amp;B", "A&amp;B", "A&B"),
        ("Ærø_37°C_魚", "Ærø_37°C_魚", "Ærø_37°C_魚"),
        ("007", "007", "007"),
        ("a&#9;b&#10;c", "'a&#9;b&#10;c'", "a b c"),
    ],
)
def test_odd_taxon_names(in_xml, in_tree, in_log):
    logging_also(edit(INTEGRATED, '"sp01"', f'"{in_xml}"', "sp01:", f"{in_tree}:"), TIP_FACTORS)
    factors = [label for label in read_log("integrated.log").labels if label.startswith("factors.")]
    assert factors[:3] == [f"factors.{in_log}.1", f"factors.{in_log}.2", "factors.sp02.1"]
    assert len(factors) == 48


def test_fixed_values_and_missing_cells_are_exact_constants():
    logging_also(SAMPLED, '<parameter idref="tipTraits"/>')
    log = read_log("sampled.log")
    constants = {"L21": 0, "precision7": 1, "traits.sp01.1": -2.96, "traits.sp05.1": 0}
    assert (log.columns(constants) == list(constants.values())).all()
    assert len(set(log["traits.sp01.7"])) == len(log.states)


def test_digits_are_cut_only_on_the_screen():
    columns = "".join(
        f'<column label="{label}" {style} width="7"><parameter idref="pi"/></column>'
        for label, style in [("a", 'dp="2"'), ("b", 'sf="2"')]
    )
    text = small_with('<parameter id="pi" value="3.14159265358979"/>')
    out = run(edit(text, LOGGED, f'{columns}</log><log logEvery="1000">{columns}')).out
    assert out.startswith("state\ta      \tb\n0\t3.14   \t3.1\n1000\t3.14   \t3.1\n")
    assert (read_log("small.log").rows == 3.14159265358979).all()


def operator_rows(*options):
    out = run(INTEGRATED, "--chain-length", 2000, *options).out
    table = Path("integrated.ops").read_text()
    assert table in out
    blank, title, header, *rows = table.rstrip().split("\n")
    assert (blank, title) == ("", "Operator analysis")
    assert header[50:].split() == ["Tuning", "Count", "Time", "Time/Op", "Pr(accept)"]
    return {row[:50].strip(): (row[50:59].strip(), *row[59:].split()) for row in rows}


def test_operator_table_counts_every_state():
    rows = operator_rows("--as-written")
    assert len(rows) == 4
    assert sum(int(row[1]) for row in rows.values()) == 2000
    gibbs, scale = rows["loadingsGibbsOperator"], rows["scale(cutpoint)"]
    assert (gibbs[0], gibbs[-1]) == ("", "1.0000")
    assert 0 < float(scale[0]) < 1
    assert 0 < float(scale[-1]) < 1


def test_operator_table_lists_the_added_moves():
    added = [
        "scaleAndShear(factors)",
        "rotate(factors)",
        *(f"rescaleLatent(trait {j})" for j in (6, 7)),
    ]
    assert list(operator_rows())[4:] == added


def test_reports_hold_text_final_values_and_time():
    reports = """<report>Final<!-- note --> value: <parameter idref="x"/> done</report>
    <report fileName="time.txt"><property name="timer"><mcmc idref="mcmc"/></property></report>"""
    out = run(edit(SMALL, "</beast>", f"{reports}</beast>")).out
    final = re.search(r"^Final value: x=(\S+) done$", out, re.M)[1]
    assert float(final) == pytest.approx(read_log("small.log")["x"][-1], rel=1e-9)
    assert re.fullmatch(r"\d+\.\d{3} seconds\n", Path("time.txt").read_text())
