/* Small packed matrices, a different one in each lane. See sized_kernels.h for the macros. */

static void SIZED(outer_products)(int64_t rows, int factors, const double *restrict x,
                                  const double *restrict weights, double *restrict out)
{
    (void)factors;
    for (int64_t row = 0; row < rows; row++, x += PADDED(K), out += PADDED(T)) {
        const double weight = weights ? weights[row] : 1.0;
        EACH(i, 0, K) EACH(j, 0, i + 1) out[PACKED(i, j)] = weight * x[i] * x[j];
    }
}

/* Replaces a positive definite A with the lower triangular X for which X'X is its inverse. */
INLINE void SIZED(invert_root)(int factors, lanes *restrict a)
{
    (void)factors;
    /* A = U D U'. The square roots stay off the chain of dependent divisions. */
    lanes unit[MATRIX_ROOM];
    EACH(i, 0, K) EACH(j, 0, i + 1) {
        lanes entry = a[PACKED(i, j)];
        EACH(m, 0, j) entry -= a[PACKED(i, m)] * unit[PACKED(j, m)];
        if (j < i) {
            a[PACKED(i, j)] = entry;
            unit[PACKED(i, j)] = entry * a[PACKED(j, j)];
        } else {
            a[PACKED(i, i)] = 1.0 / entry;
        }
    }
    EACH(i, 1, K) EACH(j, 0, i) {
        lanes entry = -unit[PACKED(i, j)];
        EACH(m, j + 1, i) entry -= unit[PACKED(i, m)] * a[PACKED(m, j)];
        a[PACKED(i, j)] = entry; /* now the inverse of U */
    }
    EACH(i, 0, K) {
        a[PACKED(i, i)] = SQRT(a[PACKED(i, i)]);
        EACH(j, 0, i) a[PACKED(i, j)] *= a[PACKED(i, i)];
    }
}

/* sum += X v */
INLINE void SIZED(add_product)(int factors, const lanes *x, const lanes *v, lanes *restrict sum)
{
    (void)factors;
    EACH(i, 0, K) EACH(j, 0, i + 1) sum[i] += x[PACKED(i, j)] * v[j];
}

/* out = X'v */
INLINE void SIZED(transposed_product)(int factors, const lanes *x, const lanes *v,
                                      lanes *restrict out)
{
    (void)factors;
    EACH(i, 0, K) {
        out[i] = x[PACKED(i, i)] * v[i];
        EACH(m, i + 1, K) out[i] += x[PACKED(m, i)] * v[m];
    }
}

static void SIZED(draw_gaussians)(int64_t count, int factors, const double *precisions,
                                  const double *noise, double *shifts)
{
    for (int64_t first = 0; first < count; first += LANES) {
        int64_t rows[LANES];
        for (int lane = 0; lane < LANES; lane++)
            rows[lane] = first + lane < count ? first + lane : first;
        lanes x[MATRIX_ROOM], shift[VECTOR_ROOM], whitened[VECTOR_ROOM];
        load_rows(T, precisions, rows, x);
        load_rows(K, shifts, rows, shift);
        load_rows(K, noise, rows, whitened);
        SIZED(invert_root)(factors, x);
        SIZED(add_product)(factors, x, shift, whitened);
        SIZED(transposed_product)(factors, x, whitened, shift);
        store_rows(K, shift, rows, shifts);
    }
}
