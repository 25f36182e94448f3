from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "kernels.h" nogil:
    enum: MAX_FACTORS

    ctypedef struct Traversal:
        int64_t count
        int64_t* node
        int64_t* first_child
        double* length

    ctypedef struct Messages:
        int64_t factors
        const Traversal* tree
        const int64_t* tip_pattern
        const double* pattern_precision
        const double* tip_shift
        const double* root_mean
        double* upward
        double* downward
        double* values

    ctypedef struct RowLists:
        int64_t count
        const int64_t* start
        const int32_t* members
        const uint8_t* inverted

    ctypedef struct Kernels:
        const char* name
        void (*product)(int64_t, int64_t, int64_t, const double*, int64_t, int64_t,
                        const double*, double*) noexcept nogil
        void (*outer_products)(int64_t, int64_t, const double*, const double*,
                               double*) noexcept nogil
        void (*sum_rows)(const RowLists*, int64_t, int64_t, const double*, double*) noexcept nogil
        double (*pass_up)(const Messages*) noexcept nogil
        void (*pass_down)(const Messages*, const double*, double*) noexcept nogil


cdef extern from "vectors.h" nogil:
    int64_t padded "PADDED"(int64_t count)
    int64_t packed "PACKED"(int64_t row, int64_t column)


cdef extern from "scaled_product.h" nogil:
    ctypedef struct ScaledProduct:
        double product
        double log_scale

    void multiply_scaled(ScaledProduct* total, double factor)
    double log_scaled(const ScaledProduct* total)


cdef const Kernels* kernels_named(str name) except NULL
