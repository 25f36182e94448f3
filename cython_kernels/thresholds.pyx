"""Binary and ordinal traits as thresholds on latent values.

On the path, a latent value outside its level's interval weighs 1 - beta instead of 0.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, expm1, log, log1p, sqrt
from libc.stdint cimport int64_t

from cython_kernels.density cimport Density
from cython_kernels.parameter cimport Parameter, Vector
from cython_kernels.simd cimport ScaledProduct, log_scaled, multiply_scaled
from cython_kernels.state cimport State

import numpy as np

cdef double FAR_TAIL = 25.0


cdef inline double upper_tail(double x) noexcept nogil:
    return 0.5 * erfc(M_SQRT1_2 * x) if x < INFINITY else 0.0


cdef inline double normal_mass(double lower, double upper) noexcept nogil:
    # Subtracting the two smaller tails keeps the digits.
    if lower + upper < 0.0:
        lower, upper = -upper, -lower
    return upper_tail(lower) - upper_tail(upper)


cdef inline double log_upper_tail(double x) noexcept nogil:
    if x < FAR_TAIL:
        return log(upper_tail(x))
    cdef double r = 1.0 / (x * x)
    return (-0.5 * x * x - log(x * sqrt(2.0 * M_PI))
            + log1p(r * (-1.0 + r * (3.0 + r * (-15.0 + r * (105.0 - 945.0 * r))))))


cdef double log_normal_mass(double lower, double upper) noexcept nogil:
    if lower + upper < 0.0:
        lower, upper = -upper, -lower
    cdef double log_tail = log_upper_tail(lower)
    return log_tail + log(-expm1(log_upper_tail(upper) - log_tail))


@cython.final
cdef class DiscreteTrait(Density):
    """As a density: the log weight of the latent values given their levels."""

    def __init__(self, State state not None, Vector data not None, int64_t traits, int64_t trait,
                 tips, levels, Parameter cut_points not None):
        super().__init__(state, [data, cut_points])
        self.levels = np.array(levels, np.int64)
        if (len(tips) != len(levels) or not 0 <= trait < traits
                or np.max(tips, initial=0) * traits >= data.size
                or self.levels.max(initial=0) > cut_points.size + 1):
            raise ValueError("the levels do not fit the trait")
        self.data = data
        self.traits, self.trait = traits, trait
        self.cut_points = cut_points
        self.cell_count = len(tips)
        self.tips = state.copy_integers(tips)
        self.level = <int64_t*>state.address(self.levels)
        self.edges = state.copy_doubles([-INFINITY, 0.0] + [INFINITY] * (cut_points.size + 1))

    cdef bint update_edges(self) noexcept nogil:
        """False if the cut-points are out of order."""
        cdef int64_t index
        self.cut_points.read(self.edges + 2)
        for index in range(self.cut_points.size):
            if not self.edges[index + 1] < self.edges[index + 2]:
                return False
        return True

    cdef double log_density(self) noexcept nogil:
        if not self.update_edges():
            return -INFINITY
        cdef int64_t index, level, outside = 0
        for index in range(self.cell_count):
            level = self.level[index]
            if level >= 0:
                outside += not self.edges[level] <= self.cell(index)[0] <= self.edges[level + 1]
        return outside * log1p(-self.state.beta) if outside else 0.0

    cdef void redraw(self, const double* means, double precision) noexcept nogil:
        """Draws each latent value, given its own normal mean and its level."""
        cdef double scale = sqrt(precision), spread = 1.0 / scale, beta = self.state.beta
        cdef double lower = 0.0, upper = 0.0, value
        cdef int64_t index, level
        cdef bint bound
        self.update_edges()
        for index in range(self.cell_count):
            level = self.level[index]
            bound = level >= 0
            if bound:
                lower = (self.edges[level] - means[index]) * scale
                upper = (self.edges[level + 1] - means[index]) * scale
                if beta < 1.0:
                    bound = (self.state.rng.uniform()
                             * (1.0 - beta + beta * normal_mass(lower, upper)) >= 1.0 - beta)
            if bound:
                value = means[index] + spread * self.state.rng.truncated_normal(lower, upper)
                # Rounding must not carry it over an edge.
                value = min(max(value, self.edges[level]), self.edges[level + 1])
            else:
                value = means[index] + spread * self.state.rng.normal()
            self.cell(index)[0] = value
        self.data.touch()

    cdef void level_chances(self, double* means, double precision) noexcept nogil:
        """Replaces each latent value's mean with the probability of its level."""
        cdef double scale = sqrt(precision)
        cdef int64_t index, level
        self.update_edges()
        for index in range(self.cell_count):
            level = self.level[index]
            means[index] = 1.0 if level < 0 else normal_mass(
                (self.edges[level] - means[index]) * scale,
                (self.edges[level + 1] - means[index]) * scale)

    cdef double log_probit(self, const double* means, double precision) noexcept nogil:
        """The log probability of the levels with the latent values integrated out."""
        if not self.update_edges():
            return -INFINITY
        cdef ScaledProduct total = ScaledProduct(1.0, 0.0)
        cdef double scale = sqrt(precision), beta = self.state.beta, lower, upper, weight
        cdef int64_t index, level
        for index in range(self.cell_count):
            level = self.level[index]
            if level < 0:
                continue
            lower = (self.edges[level] - means[index]) * scale
            upper = (self.edges[level + 1] - means[index]) * scale
            weight = 1.0 - beta + beta * normal_mass(lower, upper)
            if weight > 1e-150:
                multiply_scaled(&total, weight)
            else:
                total.log_scale += log_normal_mass(lower, upper)
        return log_scaled(&total)
