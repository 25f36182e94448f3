cimport cython
from libc.stdint cimport int64_t

from cython_kernels.parameter cimport Quantity


@cython.final
cdef class Tree(Quantity):
    # Rooted and binary. Nodes below `tips` are the tips; -1 stands for no node.
    cdef readonly int64_t tips
    cdef int64_t nodes
    cdef int64_t* root
    cdef int64_t* parent
    cdef int64_t* children  # two for each node
    cdef double* height
    cdef int64_t changed

    cdef inline double branch_length(self, int64_t node) noexcept nogil:
        return self.height[self.parent[node]] - self.height[node]

    cdef double total_length(self) noexcept nogil
