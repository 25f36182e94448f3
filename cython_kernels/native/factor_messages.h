/* Gaussian messages on a tree, for one number of factors. The includer defines
 *   SIZED(name)  the function's name for this size,
 *   K            the number of factors: a constant, or `factors`,
 *   ROOM         a constant no smaller than K,
 *   UNROLLED     what goes before each loop over factors.
 *
 * A message exp(h'f - f'Pf/2) crosses a branch of variance t as (Mh, MP), with
 * M = (I + tP)^-1 = X'X and X lower triangular. I + tP is positive definite whatever the rank
 * of P, so tips with few or no data need no special case. */

#define T (K * (K + 1) / 2)
#define EACH(i, from, to) UNROLLED for (int i = (from); i < (to); i++)

static void SIZED(outer_products)(int64_t rows, int factors, const double *restrict x,
                                  const double *restrict weights, double *restrict out)
{
    (void)factors;
    for (int64_t row = 0; row < rows; row++, x += PADDED(K), out += PADDED(T)) {
        const double weight = weights ? weights[row] : 1.0;
        EACH(i, 0, K) EACH(j, 0, i + 1) out[PACKED(i, j)] = weight * x[i] * x[j];
    }
}

/* Returns t h'Mh and multiplies `determinant` by that of X. */
INLINE double SIZED(cross_branch)(int factors, double t, const double *restrict precision,
                                  const double *restrict shift, double *restrict up,
                                  double *restrict down, ScaledProduct *determinant)
{
    (void)factors;
    /* I + tP = U D U'. The square roots stay off the chain of dependent divisions. */
    double unit[ROOM][ROOM], scaled[ROOM][ROOM], inverse_pivot[ROOM];
    EACH(i, 0, K) EACH(j, 0, i + 1) {
        double entry = t * precision[PACKED(i, j)] + (i == j);
        EACH(m, 0, j) entry -= scaled[i][m] * unit[j][m];
        if (j < i) {
            scaled[i][j] = entry;
            unit[i][j] = entry * inverse_pivot[j];
        } else {
            inverse_pivot[i] = 1.0 / entry;
        }
    }
    EACH(i, 1, K) EACH(j, 0, i) {
        double entry = -unit[i][j];
        EACH(m, j + 1, i) entry -= unit[i][m] * scaled[m][j];
        scaled[i][j] = entry; /* now the inverse of U */
    }

    double x[ROOM][ROOM], y[ROOM], quadratic = 0.0, pivots = 1.0;
    EACH(i, 0, K) {
        x[i][i] = sqrt(inverse_pivot[i]);
        pivots *= x[i][i];
        if (i % 8 == 7 || i == K - 1) {
            multiply_scaled(determinant, pivots);
            pivots = 1.0;
        }
        EACH(j, 0, i) x[i][j] = x[i][i] * scaled[i][j];
        y[i] = x[i][i] * shift[i];
        EACH(j, 0, i) y[i] += x[i][j] * shift[j];
        quadratic += y[i] * y[i];
        EACH(j, 0, i + 1) down[PACKED(i, j)] = x[i][j];
        down[T + i] = y[i];
    }

    double xp[ROOM][ROOM];
    EACH(i, 0, K) EACH(j, 0, i + 1) {
        xp[i][j] = x[i][0] * precision[PACKED(j, 0)];
        EACH(m, 1, i + 1) xp[i][j] += x[i][m] * precision[m < j ? PACKED(j, m) : PACKED(m, j)];
    }
    EACH(i, 0, K) {
        EACH(j, 0, i + 1) {
            double entry = x[i][i] * xp[i][j];
            EACH(m, i + 1, K) entry += x[m][i] * xp[m][j];
            up[PACKED(i, j)] = entry;
        }
        double entry = x[i][i] * y[i];
        EACH(m, i + 1, K) entry += x[m][i] * y[m];
        up[T + i] = entry;
    }
    return t * quadratic;
}

static double SIZED(pass_up)(const Messages *messages)
{
    const int factors = (int)messages->factors;
    const Traversal tree = *messages->tree;
    ScaledProduct determinant = {1.0, 0.0};
    double quadratic = 0.0, sum[ROOM * (ROOM + 3) / 2];

    for (int64_t position = tree.count - 1; position >= 0; position--) {
        double *up = messages->upward + position * (T + K);
        const double *precision = sum, *shift = sum + T;
        if (tree.first_child[position] < 0) {
            const int64_t tip = tree.node[position];
            precision = messages->pattern_precision + messages->tip_pattern[tip] * PADDED(T);
            shift = messages->tip_shift + tip * PADDED(K);
        } else {
            const double *children = messages->upward + tree.first_child[position] * (T + K);
            for (int i = 0; i < T + K; i++)
                sum[i] = children[i] + children[T + K + i];
        }
        if (tree.length[position] > 0.0) {
            quadratic += SIZED(cross_branch)(factors, tree.length[position], precision, shift, up,
                                             messages->downward + position * (T + K),
                                             &determinant);
        } else {
            memcpy(up, precision, T * sizeof(double));
            memcpy(up + T, shift, K * sizeof(double));
        }
    }

    const double *root = messages->upward, *mean = messages->root_mean;
    for (int i = 0; i < K; i++) {
        quadratic += (2.0 * root[T + i] - root[PACKED(i, i)] * mean[i]) * mean[i];
        for (int j = 0; j < i; j++)
            quadratic -= 2.0 * root[PACKED(i, j)] * mean[i] * mean[j];
    }
    return 0.5 * quadratic + log_scaled(&determinant);
}

/* A node given its parent is N(M(parent + t h), tM). */
INLINE const double *SIZED(draw_node)(int factors, double t, const double *restrict down,
                                      const double *restrict parent,
                                      const double *restrict noise, double *restrict value)
{
    (void)factors;
    if (!(t > 0.0)) {
        EACH(i, 0, K) value[i] = parent[i];
        return noise;
    }
    const double spread = sqrt(t);
    double whitened[ROOM];
    EACH(i, 0, K) {
        whitened[i] = t * down[T + i] + spread * noise[i];
        EACH(j, 0, i + 1) whitened[i] += down[PACKED(i, j)] * parent[j];
    }
    EACH(i, 0, K) {
        double entry = down[PACKED(i, i)] * whitened[i];
        EACH(m, i + 1, K) entry += down[PACKED(m, i)] * whitened[m];
        value[i] = entry;
    }
    return noise + K;
}

static void SIZED(pass_down)(const Messages *messages, const double *noise, double *tips)
{
    const int factors = (int)messages->factors;
    const Traversal tree = *messages->tree;
    double *values = messages->values;

    noise = SIZED(draw_node)(factors, tree.length[0], messages->downward, messages->root_mean,
                             noise, values);
    for (int64_t position = 0; position < tree.count; position++) {
        const int64_t first = tree.first_child[position];
        if (first < 0) {
            EACH(i, 0, K) tips[tree.node[position] * PADDED(K) + i] = values[position * K + i];
            continue;
        }
        for (int64_t child = first; child < first + 2; child++)
            noise = SIZED(draw_node)(factors, tree.length[child],
                                     messages->downward + child * (T + K),
                                     values + position * K, noise, values + child * K);
    }
}

#undef T
#undef EACH
#undef SIZED
#undef K
