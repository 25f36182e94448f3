/* A long product of positive numbers that takes one logarithm instead of one for each. */
#ifndef PFA_SCALED_PRODUCT_H
#define PFA_SCALED_PRODUCT_H

#include <math.h>

typedef struct {
    double product, log_scale;
} ScaledProduct;

/* Factors must lie within 1e-200 and 1e200. */
static inline void multiply_scaled(ScaledProduct *total, double factor)
{
    total->product *= factor;
    if (__builtin_expect(total->product < 1e-100 || total->product > 1e100, 0)) {
        total->log_scale += log(total->product);
        total->product = 1.0;
    }
}

static inline double log_scaled(const ScaledProduct *total)
{
    return total->log_scale + log(total->product);
}

#endif
