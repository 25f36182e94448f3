"""Trees and the parameters that live on them."""

from dataclasses import replace

import numpy as np

from pfa.config.element import Element
from pfa.config.parsers.taxa import taxa_named, trait_table
from pfa.config.rules import element
from pfa.formats.newick import TimeTree, read_newick
from pfa.limits import MAX_TRAITS
from pfa.model.trees import GivenTree, NodeHeights, TipValues, TreeModel

# Tips whose depths differ by less than this share of the tree's height differ by rounding.
ROUNDING = 1e-4


@element("newick", "usingHeights usingDates rescaleHeight", hints="units")
def newick(xml: Element) -> GivenTree:
    """A rooted tree with branch lengths. Unless usingHeights is true, the tips are levelled."""
    tree = read_newick(xml.text(), xml.origin.where)
    members = taxa_named(xml, tree.names)
    if tree.height == 0:
        raise xml.error("every branch of the tree has length zero.", "Give it branch lengths.")
    if tree.root_degree > 2:
        xml.note(f"the root has {tree.root_degree} branches; is the tree unrooted? Used as given.")
    using_heights = xml.flag("usingHeights")
    if using_heights and xml.flag("usingDates"):
        raise xml.error(f"{xml.origin} uses both heights and dates.", 'Set usingDates="false".')
    if not using_heights:
        tree = _levelled(xml, tree)
    if xml.has("rescaleHeight"):
        tree = replace(tree, heights=tree.heights * (xml.positive("rescaleHeight") / tree.height))
    return GivenTree(xml.origin, members, tree)


def _levelled(xml: Element, tree: TimeTree) -> TimeTree:
    heights = tree.heights.copy()
    if (spread := heights[: len(tree.names)].max()) > ROUNDING * tree.height:
        xml.note(
            f"the depths of the tips differ by up to {spread:.4g}, and as in BEAST their branches "
            'are lengthened to level them. To keep them, set usingHeights="true" '
            'usingDates="false".'
        )
    heights[: len(tree.names)] = 0.0
    return replace(tree, heights=heights)


def _name_of(part: Element) -> Element:
    placeholder = part.placeholder()
    if placeholder is None:
        raise part.error(
            f"{part.origin} needs a parameter with an id and nothing else.",
            'Put <parameter id="..."/> inside it.',
        )
    return placeholder


@element(
    "treeModel",
    hints="fixHeights fixTree",
    parts={
        "rootHeight": "",
        "nodeHeights": "rootNode internalNodes leafNodes",
        "nodeTraits": "name traitDimension rootNode internalNodes leafNodes asMatrix "
        "fireTreeEvents",
    },
)
def tree_model(xml: Element) -> TreeModel:
    """The tree of the analysis. Its parts name the node heights and the values at the tips."""
    given = xml.one(GivenTree)
    tree = TreeModel(xml.origin, given.taxa, given.tree)
    for part in xml.parts("rootHeight"):
        name = _name_of(part)
        name.stands_for(NodeHeights(name.origin, tree, inner=False, root=True))
    for part in xml.parts("nodeHeights"):
        part.require("leafNodes", False, "The heights of tips cannot be sampled; remove it.")
        name = _name_of(part)
        inner, root = part.flag("internalNodes"), part.flag("rootNode")
        name.stands_for(NodeHeights(name.origin, tree, inner, root))
    for part in xml.parts("nodeTraits"):
        for nodes in ("rootNode", "internalNodes"):
            part.require(nodes, False, 'Only leafNodes="true" is: the rest are integrated out.')
        name = _name_of(part)
        width = part.integer("traitDimension", 1, least=1, most=MAX_TRAITS)
        values = np.zeros((len(tree.taxa), width))
        name.stands_for(TipValues(name.origin, tree, part.string("name"), values))
    return tree


def tip_values(xml: Element, tree: TreeModel) -> TipValues:
    """The <traitParameter> of `xml`, filled from the taxon attribute that its traitName names."""
    part, name = xml.part("traitParameter"), xml.string("traitName")
    if placeholder := part.placeholder():
        table = trait_table(xml, tree, name, None)
        return placeholder.stands_for(TipValues(placeholder.origin, tree, name, table))
    values = part.one(TipValues)
    if values.tree is not tree:
        raise part.error(f"{values.origin} belongs to another tree.", "Use one <treeModel>.")
    values.values = trait_table(xml, tree, name, values.values.shape[1])
    return values
