"""Gibbs steps of the factor model."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fmax
from libc.stdint cimport int64_t

from cython_kernels.distributions cimport Gamma, Normal
from cython_kernels.factor_model cimport FactorModel
from cython_kernels.factor_statistics cimport FactorStatistics
from cython_kernels.factors cimport Factors
from cython_kernels.gaussian cimport draw_from_information
from cython_kernels.operators cimport Operator, Sequence
from cython_kernels.simd cimport packed
from cython_kernels.state cimport State, fail


cdef class FactorDraw(Operator):
    """All the factors at once."""

    cdef Factors factors

    def __init__(self, State state not None, str name, Factors factors not None):
        super().__init__(state, name)
        self.factors = factors

    cdef int step(self) except -1 nogil:
        self.factors.draw()
        if not -INFINITY < self.factors.log_integral < INFINITY:
            return fail("the factors have no finite conditional distribution")
        return 1


cdef class LoadingsGibbs(Operator):
    """The loadings of every trait, or of one. Entries that are not free keep their values."""

    def __init__(self, State state not None, str name, FactorStatistics statistics not None,
                 Normal prior not None, bint triangular, bint one_trait):
        super().__init__(state, name)
        self.statistics = statistics
        self.model = statistics.model
        self.prior = prior
        self.triangular = triangular
        self.one_trait = one_trait
        self.precision = state.doubles(self.model.packed_width)

    cdef int step(self) except -1 nogil:
        cdef int64_t first = self.rng.below(self.model.traits) if self.one_trait else 0
        cdef double prior_precision = self.prior.precision()
        cdef double prior_shift = prior_precision * self.prior.mean()
        cdef const double* weights = self.model.weights()
        cdef double* rows = self.model.trait_loadings()
        cdef double* row
        cdef const double* gram
        cdef int64_t j, k, held, free
        cdef double shift
        self.statistics.update()
        for j in range(first, first + 1 if self.one_trait else self.model.traits):
            row = rows + j * self.model.width
            gram = self.statistics.gram(j)
            free = self.free_count(j)
            for k in range(packed(free, 0)):
                self.precision[k] = weights[j] * gram[k]
            for k in range(free):
                self.precision[packed(k, k)] += prior_precision
                shift = self.statistics.cross(j)[k]
                for held in range(free, self.model.factors):
                    shift -= gram[packed(held, k)] * row[held]
                row[k] = weights[j] * shift + prior_shift
            if not draw_from_information(self.rng, free, self.precision, row):
                return fail("the loadings have no finite conditional distribution")
        self.model.store_loadings()
        return 1


cdef class PrecisionGibbs(Operator):
    """The residual precisions of the listed traits, or of one of them."""

    cdef FactorStatistics statistics
    cdef FactorModel model
    cdef Gamma prior
    cdef int64_t* traits
    cdef int64_t trait_count
    cdef bint one_trait
    cdef double* residual_squares
    cdef double* values

    def __init__(self, State state not None, str name, FactorStatistics statistics not None,
                 Gamma prior not None, traits, bint one_trait):
        super().__init__(state, name)
        self.statistics = statistics
        self.model = statistics.model
        self.prior = prior
        if not len(traits) or min(traits) < 0 or max(traits) >= self.model.traits:
            raise ValueError("no such traits")
        self.traits = state.copy_integers(traits)
        self.trait_count = len(traits)
        self.one_trait = one_trait
        self.residual_squares = state.doubles(self.model.traits)
        self.values = state.doubles(self.model.traits)

    cdef int step(self) except -1 nogil:
        cdef int64_t first = self.rng.below(self.trait_count) if self.one_trait else 0
        cdef double shape = self.prior.shape(), rate = self.prior.rate(), half_power, value
        cdef int64_t index, j
        self.statistics.residual_squares(self.residual_squares)
        self.model.precisions.read(self.values)
        for index in range(first, first + 1 if self.one_trait else self.trait_count):
            j = self.traits[index]
            half_power = 0.5 * self.model.power(j)
            value = (self.rng.gamma(shape + half_power * self.model.counts[j])
                     / (rate + half_power * self.residual_squares[j]))
            if not value < INFINITY:
                return fail("a residual precision has no finite conditional distribution")
            # A very diffuse prior with no data can underflow to zero.
            self.values[j] = fmax(value, DBL_MIN)
        self.model.precisions.write(self.values)
        return 1


cdef class FactorSweep(Sequence):
    """Updates that share their sums over tips.

    Sums carried through a rotation end with the sweep, so that a chain loaded from a saved
    state, which computes them afresh, goes on bit for bit the same.
    """

    cdef FactorStatistics statistics

    def __init__(self, State state not None, str name, list parts,
                 FactorStatistics statistics not None):
        super().__init__(state, name, parts)
        self.statistics = statistics

    cdef int step(self) except -1 nogil:
        Sequence.step(self)
        self.statistics.forget()
        return 1
