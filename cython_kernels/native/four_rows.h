/* Moves four padded rows into vectors and back, so that each lane works on a row of its own. */

INLINE void transpose(const lanes *in, lanes *out)
{
    const lanes a = SHUFFLE(in[0], in[1], 0, 4, 2, 6), b = SHUFFLE(in[0], in[1], 1, 5, 3, 7);
    const lanes c = SHUFFLE(in[2], in[3], 0, 4, 2, 6), d = SHUFFLE(in[2], in[3], 1, 5, 3, 7);
    out[0] = SHUFFLE(a, c, 0, 1, 4, 5);
    out[1] = SHUFFLE(b, d, 0, 1, 4, 5);
    out[2] = SHUFFLE(a, c, 2, 3, 6, 7);
    out[3] = SHUFFLE(b, d, 2, 3, 6, 7);
}

#define CACHED_GROUPS 1000
#define GROUPS_AHEAD 6

INLINE void fetch_row(int size, const double *table, int64_t row)
{
    const double *start = table + row * PADDED(size);
    for (int c = 0; c < size - 1; c += 8)
        __builtin_prefetch(start + c);
    __builtin_prefetch(start + PADDED(size) - 1);
}

INLINE void load_rows(int size, const double *table, const int64_t *rows, lanes *columns)
{
    const int width = PADDED(size);
    _Pragma("GCC unroll 9")
    for (int c = 0; c < size; c += LANES) {
        const lanes block[] = {AT(table + rows[0] * width + c), AT(table + rows[1] * width + c),
                               AT(table + rows[2] * width + c), AT(table + rows[3] * width + c)};
        transpose(block, columns + c);
    }
}

INLINE void take_block(int remaining, const lanes *columns, lanes *block)
{
    const lanes zero = SPLAT(0.0);
    const lanes padded[] = {columns[0], remaining > 1 ? columns[1] : zero,
                            remaining > 2 ? columns[2] : zero, remaining > 3 ? columns[3] : zero};
    transpose(padded, block);
}

INLINE void store_rows(int size, const lanes *columns, const int64_t *rows, double *table)
{
    _Pragma("GCC unroll 9")
    for (int c = 0; c < size; c += LANES) {
        lanes block[LANES];
        take_block(size - c, columns + c, block);
        for (int lane = 0; lane < LANES; lane++)
            AT(table + rows[lane] * PADDED(size) + c) = block[lane];
    }
}

/* Stores two rows: the sum of the first two lanes, and that of the last two. */
INLINE void store_pair_sums(int size, const lanes *columns, const int64_t *rows, double *table)
{
    _Pragma("GCC unroll 9")
    for (int c = 0; c < size; c += LANES) {
        lanes block[LANES];
        take_block(size - c, columns + c, block);
        AT(table + rows[0] * PADDED(size) + c) = block[0] + block[1];
        AT(table + rows[1] * PADDED(size) + c) = block[2] + block[3];
    }
}
