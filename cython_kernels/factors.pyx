"""The factors at the tips: drawn all at once in O(N), or integrated out.

After a move that integrated them out they are forgotten, and whatever next asks for them gets
a fresh draw. That equals drawing straight after the move, and costs nothing if no one asks.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cython_kernels.diffusion cimport Diffusion
from cython_kernels.factor_model cimport FactorModel
from cython_kernels.parameter cimport Parameter
from cython_kernels.simd cimport Messages, packed
from cython_kernels.state cimport State, later

import numpy as np


@cython.final
cdef class Factors(Parameter):
    def __init__(self, State state not None, str name, FactorModel model not None,
                 Diffusion diffusion not None, start):
        """`start` is N x K, or None to begin with the factors integrated out."""
        if diffusion.tree.tips != model.tips or diffusion.dimension != model.factors:
            raise ValueError("the diffusion does not fit the factor model")
        super().__init__(state, model.tips * model.factors)
        self.model = model
        self.diffusion = diffusion
        own = state.zeros(model.tips * model.width, np.float64).reshape(model.tips, model.width)
        if start is not None:
            own[:, :model.factors] = start
        self.tip_values = <double*>state.address(own)
        state.keep_view(f"factors/{name}/values", own[:, :model.factors])
        self.drawn = <int64_t*>state.keep(f"factors/{name}/drawn",
                                          np.array([start is not None], np.int64))

        cdef int64_t nodes = diffusion.tree.nodes
        cdef int64_t message_size = packed(model.factors, model.factors)
        self.weighted_loadings = state.doubles(model.traits * model.width)
        self.loading_products = state.doubles(model.traits * model.packed_width)
        self.pattern_precision = state.doubles(
            (model.tip_patterns.lists.count + 1) * model.packed_width)
        self.tip_shift = state.doubles(model.tips * model.width)
        self.scratch = state.doubles(max(nodes * model.factors, model.tips * model.width))
        self.messages = Messages(
            model.factors, &diffusion.traversal, model.tip_patterns.of_row,
            self.pattern_precision, self.tip_shift, diffusion.root_mean,
            state.doubles(nodes * message_size), state.doubles(nodes * message_size),
            state.doubles(nodes * model.factors))

    cdef void update_tip_messages(self) noexcept nogil:
        """L W L' for each pattern of missing cells and L W z for each tip."""
        if self.tips_for == self.model.stamp():
            return
        self.tips_for = self.model.stamp()
        cdef const double* loadings = self.model.trait_loadings()
        cdef const double* weights = self.model.weights()
        cdef int64_t j, k, traits = self.model.traits, width = self.model.width
        for j in range(traits):
            for k in range(self.model.factors):
                self.weighted_loadings[j * width + k] = weights[j] * loadings[j * width + k]
        self.state.kernels.outer_products(traits, self.model.factors, loadings, weights,
                                          self.loading_products)
        self.state.kernels.sum_rows(&self.model.tip_patterns.lists, traits,
                                    self.model.packed_width, self.loading_products,
                                    self.pattern_precision)
        self.state.kernels.product(self.model.tips, traits, width, self.model.data.data,
                                   traits, 1, self.weighted_loadings, self.tip_shift)

    cdef double pass_up(self) noexcept nogil:
        cdef int64_t stamp = later(self.model.stamp(), self.diffusion.stamp())
        if self.passed_up_for != stamp:
            self.passed_up_for = stamp
            self.diffusion.update()
            self.update_tip_messages()
            self.log_integral = self.state.kernels.pass_up(&self.messages)
        return self.log_integral

    cdef void draw(self) noexcept nogil:
        self.pass_up()
        # A rejected proposal may have left the layout of another tree behind.
        self.diffusion.update()
        self.state.rng.fill_normal(self.diffusion.positive_branches * self.model.factors,
                                   self.scratch)
        self.state.kernels.pass_down(&self.messages, self.scratch, self.tip_values)
        self.drawn[0] = True
        self.touch()

    cdef void forget(self) noexcept nogil:
        self.drawn[0] = False

    cdef void touch(self) noexcept nogil:
        self.state.restamp(&self.changed)

    cdef double* rows(self) noexcept nogil:
        if not self.drawn[0]:
            self.draw()
        return self.tip_values

    cdef void transform(self, const double* matrix) noexcept nogil:
        """F <- F A, for A of K padded rows."""
        cdef int64_t width = self.model.width
        self.state.kernels.product(self.model.tips, self.model.factors, width, self.rows(),
                                   width, 1, matrix, self.scratch)
        memcpy(self.tip_values, self.scratch, self.model.tips * width * sizeof(double))
        self.touch()

    cdef int64_t stamp(self) noexcept nogil:
        self.rows()
        return later(self.changed, self.state.epoch)

    cdef double get(self, int64_t index) noexcept nogil:
        return cell(self, index)[0]

    cdef void set(self, int64_t index, double value) noexcept nogil:
        self.state.put(cell(self, index), value)
        self.touch()

    cdef double lower(self, int64_t index) noexcept nogil:
        return -INFINITY

    cdef double upper(self, int64_t index) noexcept nogil:
        return INFINITY


cdef inline double* cell(Factors factors, int64_t index) noexcept nogil:
    return (factors.rows() + index // factors.model.factors * factors.model.width
            + index % factors.model.factors)
