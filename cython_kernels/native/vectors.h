/* Four doubles at a time, in the vector dialect that GCC and Clang share.
 * The compiler lowers it to whatever the translation unit targets. */
#ifndef PFA_VECTORS_H
#define PFA_VECTORS_H

#include <math.h>
#include <stdint.h>

#define LANES 4
#define INLINE static inline __attribute__((always_inline))

typedef double lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t lane_bits __attribute__((vector_size(32), aligned(8), may_alias));

#define AT(address) (*(lanes *)(address))
#define SPLAT(x) ((lanes){(x), (x), (x), (x)})
#define PADDED(n) (((n) + LANES - 1) / LANES * LANES)

/* Symmetric and triangular matrices are packed by rows of the lower half. */
#define PACKED(row, column) ((row) * ((row) + 1) / 2 + (column))

/* Indices from 4 pick from the second vector. */
#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(u, v, a, b, c, d) __builtin_shufflevector(u, v, a, b, c, d)
#else
#define SHUFFLE(u, v, a, b, c, d) __builtin_shuffle(u, v, (lane_bits){a, b, c, d})
#endif

#define SQRT(v) ((lanes){sqrt((v)[0]), sqrt((v)[1]), sqrt((v)[2]), sqrt((v)[3])})

#endif
