from cython_kernels.density cimport Density
from cython_kernels.factor_model cimport FactorModel
from cython_kernels.factors cimport Factors
from cython_kernels.thresholds cimport DiscreteTrait


cdef class Probit(Density):
    cdef DiscreteTrait trait
    cdef Factors factors
    cdef FactorModel model
    cdef double* means  # scratch, one for each of the trait's cells

    cdef double update_means(self) noexcept nogil
