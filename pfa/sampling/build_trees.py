"""Kernels for trees."""

from cython_kernels import tree
from pfa.model.trees import NodeHeights, TreeModel
from pfa.sampling.builder import Builder, build


@build.register
def _tree(item: TreeModel, builder: Builder) -> tree.Tree:
    start = item.start
    return tree.Tree(builder.state, item.name, start.parent, start.children, start.heights)


@build.register
def _node_heights(item: NodeHeights, builder: Builder) -> tree.NodeHeights:
    kernel = builder.kernel(item.tree, tree.Tree)
    return tree.NodeHeights(builder.state, kernel, item.inner, item.root)
