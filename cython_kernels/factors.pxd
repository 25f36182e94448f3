cimport cython
from libc.stdint cimport int64_t

from cython_kernels.diffusion cimport Diffusion
from cython_kernels.factor_model cimport FactorModel
from cython_kernels.parameter cimport Parameter
from cython_kernels.simd cimport Messages


@cython.final
cdef class Factors(Parameter):
    cdef FactorModel model
    cdef Diffusion diffusion
    cdef double* tip_values  # N x width
    cdef int64_t* drawn      # 0 while the factors are integrated out
    cdef int64_t changed

    cdef Messages messages
    cdef double* weighted_loadings
    cdef double* loading_products
    cdef double* pattern_precision
    cdef double* tip_shift
    cdef double* scratch
    cdef double log_integral
    cdef int64_t tips_for, passed_up_for

    cdef double* rows(self) noexcept nogil  # draws first if need be; after editing, touch
    cdef void touch(self) noexcept nogil
    cdef void draw(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void transform(self, const double* matrix) noexcept nogil
    cdef void update_tip_messages(self) noexcept nogil
    cdef double pass_up(self) noexcept nogil
