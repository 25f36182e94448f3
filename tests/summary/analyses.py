"""Short analyses of made-up data, and readers of what `pfa summarize` writes."""

import csv
import re
from pathlib import Path

import numpy as np

from pfa.formats.tree_file import find_trees
from tests.product import pfa, save, succeed
from tests.support.trees import newick
from tests.twins import brownian


def write_analysis(tree, table, factors, *, columns="", model="", chain=(3000, 3)):
    """a.xml, for a table by column name whose rows are the tips t0, t1..."""
    with Path("traits.csv").open("w", newline="") as file:
        rows = ([f"t{tip}", *row] for tip, row in enumerate(zip(*table.values(), strict=True)))
        csv.writer(file).writerows([["taxon", *table], *rows])
    save(Path("traits.csv").read_text().replace("nan", "NA"), "traits.csv")
    save(newick(tree), "tree.nwk")
    return save(
        f'<beast><factorAnalysis id="model" factors="{factors}" {model}>'
        f'<traitTable fileName="traits.csv">{columns}</traitTable><treeFile fileName="tree.nwk"/>'
        f'</factorAnalysis><chain chainLength="{chain[0]}" logEvery="{chain[1]}" '
        f'treeLogEvery="{chain[0]}"><factorAnalysis idref="model"/></chain></beast>'
    )


def write_log(name, labels, states, rows):
    styles, head = ["%d"] + ["%.15f"] * len(labels), "\t".join(["state", *labels])
    np.savetxt(name, np.column_stack([states, rows]), styles, "\t", header=head, comments="")


def draw_traits(rng, tree, loadings, noise):
    """The tip factors and a table."""
    root = np.linalg.cholesky(brownian.tip_covariance(tree, "height", 1e6))
    factors = root @ rng.standard_normal((tree.tip_count, len(loadings)))
    factors -= factors.mean(axis=0)
    values = rng.normal(factors @ loadings, noise)
    return factors, {f"x{j}": column for j, column in enumerate(values.T)}


def analyse(name, states, *options):
    succeed("init", "data/traits.csv", "--tree", "data/tree.nwk", "-o", f"{name}.xml", *options)
    succeed(
        "run", f"{name}.xml", "--seed", 1, "--chain-length", states, "--log-every", states // 200
    )


def simulate(model, *traits):
    succeed("simulate", "-o", "data", "--model", model, "--taxa", 150, *traits, "--seed", 2)


def small_table(*columns):
    """Six taxa, with a column of measurements and the given ones, each a name and its cells."""
    table = zip(["taxon", *"abcdef"], ["x", *"142857"], *columns, strict=True)
    Path("data").mkdir()
    Path("data/traits.csv").write_text("".join(";".join(row) + "\n" for row in table))
    Path("data/tree.nwk").write_text("((a:1,b:1):1,((c:1,d:1):0.5,(e:1,f:1):0.5):0.5);")


def summarize(*options):
    return succeed("summarize", "a.xml", "-o", "out", "--no-figures", *options)


def refusal(*options):
    outcome = pfa("summarize", "a.xml", "-o", "out", "--no-figures", *options)
    assert outcome.code, outcome.out
    return outcome.err


def table(name, folder="out"):
    with Path(folder, name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(name, column="mean"):
    return np.array([float(row[column]) for row in table(name)])


def annotated_clades(path):
    """The branch length and the annotations of each node, by its tips."""
    text = Path(path).read_text()
    [found] = find_trees(text, Path(path))
    stack, clades = [[]], {}
    pattern = r"(\()|(\)|\d+)\[&([^\]]*)\](?::([-+.\deE]+))?"
    for opening, end, notes, length in re.findall(pattern, found.text):
        if opening:
            stack.append([])
            continue
        below = stack.pop() if end == ")" else []
        tips = frozenset().union(*below) if below else frozenset([found.translation[end]])
        values = re.findall(r"([^,=]+)=(\{[^}]*\}|[^,]*)", notes)
        clades[tips] = {name: np.array(v.strip("{}").split(","), float) for name, v in values}
        clades[tips]["branch"] = float(length or 0)
        stack[-1].append(tips)
    return clades
