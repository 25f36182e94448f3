"""Input of any size, by every way in. Each writes its files and gives the command to read them."""

import io
import zipfile
from pathlib import Path

import openpyxl

from tests.product import INTEGRATED, edit, save, small_with

TABLE, TREE = "taxon,x\nt0,1\nt1,2\nt2,4\n", "((t0:1,t1:1):1,t2:2);"


def each(template, count):
    """The template with each number from zero in place of #."""
    before, after = template.split("#")
    return before + (after + before).join(map(str, range(count))) + after


def ladder(tips):
    return "(" * (tips - 1) + "first:1" + each(",t#:1):1", tips - 1) + ";"


def init(table=TABLE, tree=TREE, *options, name="t.csv"):
    Path(name).write_bytes(table if isinstance(table, bytes) else table.encode())
    return ["init", name, "--tree", str(save(tree, "t.nwk")), "-o", "out.xml", *options]


def from_sequences(text):
    save(TABLE, "t.csv")
    return ["init", "t.csv", "--alignment", str(save(text, "s.txt")), "-o", "out.xml"]


def run(xml):
    return ["run", str(save(xml))]


def short(tree):
    """Only the tree is read, since there is no chain."""
    save(tree, "t.nwk")
    return run('<beast><treeFile fileName="t.nwk"/></beast>')


def workbook(rows):
    """With the text of these rows in its one sheet."""
    openpyxl.Workbook().save(empty := io.BytesIO())
    content, original = io.BytesIO(), zipfile.ZipFile(empty)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in original.namelist():
            text = original.read(name).decode()
            if "sheet1" in name:
                text = edit(text, "<sheetData...<pageM", "<sheetData>@</sheetData><pageM")
            archive.writestr(name, text.replace("@", rows) if "sheet1" in name else text)
    return content.getvalue()


def nexus(settings, rows):
    dimensions, _, form = settings.partition(";")
    return f"#NEXUS\nbegin data; dimensions {dimensions}; format {form};\nmatrix\n{rows};\nend;"


def wide_table(traits, cell="1"):
    rows = (f"t{row}" + f",{cell}{row}" * traits for row in range(3))
    return "\n".join(["taxon" + each(",x#", traits), *rows])


def long_form(traits):
    """The number of traits is left to the taxa."""
    model = '<traitParameter><parameter id="p"/></traitParameter>'
    taxa = each(f'<taxon id="t#"><attr name="x">{"1 " * traits}</attr></taxon>', 3)
    return small_with(
        f'{taxa}<integratedFactorModel traitName="x"><treeModel><newick>{TREE}</newick></treeModel>'
        f"{model}</integratedFactorModel>"
    )


_NAME = '<c t="inlineStr"><is><t>{}</t></is></c>'
_HEADER = f"<row>{_NAME.format('taxon')}{_NAME.format('x')}</row>"

TAXA = {
    "csv": lambda n: init("taxon,x\n" + each("t#,1\n", n)),
    "xlsx": lambda n: init(
        workbook(_HEADER + each(f"<row>{_NAME.format('t#')}<c><v>1</v></c></row>", n))
    ),
    "nexus table": lambda n: init(nexus("nchar=1;", each("t# 1\n", n))),
    "ntax": lambda n: init(nexus(f"ntax={n} nchar=1;", "t0 1\n")),
    "tps": lambda n: init(each("LM=3\n0 0\n1 0\n0 1\nID=t#\n", n), name="t.tps"),
    "newick": lambda n: init(TABLE, ladder(n)),
    "short xml": lambda n: short(f"({each('t#:1,', n)[:-1]});"),
    "later tree": lambda n: short(TREE + ladder(n)),
    "translate": lambda n: short(
        f"#NEXUS\nbegin trees; translate {each('# t,', n)[:-1]}; tree t = {TREE} end;"
    ),
    "fasta": lambda n: from_sequences(each(">t#\nA\n", n)),
    "phylip": lambda n: from_sequences(f"{n} 1\n" + each("t# A\n", n)),
    "nexus dna": lambda n: from_sequences(nexus("nchar=1; datatype=dna", each("t# A\n", n))),
    "long xml": lambda n: run(small_with(each('<taxon id="t#"/>', n))),
    "xml newick": lambda n: run(small_with(f"<newick>{ladder(n)}</newick>")),
    "simulate tree": lambda n: ["simulate", "--tree", str(save(ladder(n), "t.nwk")), "-o", "out"],
}
TRAITS = {
    "csv": lambda n: init(wide_table(n)),
    "quoted csv": lambda n: init(wide_table(n).replace("t0", '"t0"')),
    "spaces": lambda n: init(wide_table(n).replace(",", " ")),
    "nexus": lambda n: init(nexus(f"nchar={n};", each("t# " + "0" * n + "\n", 3))),
    "tps": lambda n: init(f"LM={(n + 1) // 2}\n" + each("# 1\n", (n + 1) // 2), name="t.tps"),
    "attr": lambda n: run(long_form(n)),
    "traitDimension": lambda n: run(
        edit(INTEGRATED, 'traitDimension="7"', f'traitDimension="{n}"')
    ),
}
