"""A time tree as index arrays, and its node heights seen as a parameter."""

cimport cython
from libc.stdint cimport int64_t

from cython_kernels.parameter cimport Quantity
from cython_kernels.state cimport State, later

import numpy as np


@cython.final
cdef class Tree(Quantity):
    def __init__(self, State state not None, str name, parent, children, heights):
        self.nodes = len(heights)
        self.tips = (self.nodes + 1) // 2
        if np.shape(parent) != (self.nodes,) or np.shape(children) != (self.nodes, 2):
            raise ValueError("a tree needs a parent, two children and a height for each node")
        super().__init__(state, 0)
        self.root = <int64_t*>state.keep(f"tree/{name}/root", np.flatnonzero(parent < 0))
        self.parent = <int64_t*>state.keep(f"tree/{name}/parent", np.array(parent, np.int64))
        self.children = <int64_t*>state.keep(f"tree/{name}/children",
                                             np.array(children, np.int64, order="C"))
        self.height = <double*>state.keep(f"tree/{name}/heights", np.array(heights, np.float64))

    cdef int64_t stamp(self) noexcept nogil:
        return later(self.changed, self.state.epoch)

    cdef double total_length(self) noexcept nogil:
        cdef double total = 0.0
        cdef int64_t node
        for node in range(self.nodes):
            if node != self.root[0]:
                total += self.branch_length(node)
        return total


cdef class NodeHeights(Quantity):
    """The heights of the inner nodes other than the root, then the root's: either or both."""

    cdef Tree tree
    cdef int64_t inner_count

    def __init__(self, State state not None, Tree tree not None, bint inner, bint root):
        self.tree = tree
        self.inner_count = tree.tips - 2 if inner else 0
        super().__init__(state, self.inner_count + root)

    cdef inline int64_t node(self, int64_t index) noexcept nogil:
        if index == self.inner_count:
            return self.tree.root[0]
        index += self.tree.tips
        return index + (index >= self.tree.root[0])

    cdef int64_t stamp(self) noexcept nogil:
        return self.tree.stamp()

    cdef double get(self, int64_t index) noexcept nogil:
        return self.tree.height[self.node(index)]
