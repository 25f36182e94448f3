from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

from cython_kernels.rng cimport Random
from cython_kernels.simd cimport packed


cdef inline bint draw_from_information(Random rng, int64_t size, double* precision,
                                       double* shift) noexcept nogil:
    """Replaces `shift` with a draw from N(precision^-1 shift, precision^-1).

    The packed `precision` is overwritten. False if it is not positive definite.
    """
    cdef int64_t i, j, m
    cdef double entry
    cdef double* row
    # Cholesky and the forward solve together; the diagonal holds reciprocals.
    for i in range(size):
        row = precision + packed(i, 0)
        for j in range(i + 1):
            entry = row[j]
            for m in range(j):
                entry -= row[m] * precision[packed(j, m)]
            row[j] = entry * precision[packed(j, j)] if j < i else entry
        if not 0.0 < row[i] < INFINITY:
            return False
        row[i] = 1.0 / sqrt(row[i])
        entry = shift[i]
        for m in range(i):
            entry -= row[m] * shift[m]
        shift[i] = entry * row[i]
    for i in range(size - 1, -1, -1):
        entry = shift[i] + rng.normal()
        for m in range(i + 1, size):
            entry -= precision[packed(m, i)] * shift[m]
        shift[i] = entry * precision[packed(i, i)]
    return -INFINITY < shift[0] < INFINITY
