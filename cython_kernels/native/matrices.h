/* Products and sums of tall, thin matrices: too thin for BLAS to pay for its call. */

/* A transposed operand is read in panels of rows, as few as a processor can stream at once. */
#define LONG_ROW 128
#define LONG_PANEL 8
#define SHORT_PANEL 16
/* A matrix of this size comes from memory. Unless each row fills a page, the processor cannot
 * foresee the order of the reads. */
#define STREAMED_CELLS 250000
#define PAGE_CELLS 512

INLINE void product_block(const int rows, const int vectors, int64_t depth, int64_t width,
                          const double *a, int64_t row_step, int64_t depth_step,
                          const double *b, double *out, int first, int is_streamed)
{
    /* Each step fetches a line of the next block of rows or, if transposed, of the next panel. */
    const int64_t lead = depth_step == 1 ? rows * row_step : depth * depth_step;
    const int64_t stride = sizeof(double) * (depth_step == 1 ? rows : depth_step);
    uintptr_t ahead = (uintptr_t)a + sizeof(double) * lead;
    lanes sum[8][2];
    for (int i = 0; i < rows; i++)
        for (int v = 0; v < vectors; v++)
            sum[i][v] = first ? SPLAT(0.0) : AT(out + i * width + v * LANES);
    for (int64_t d = 0; d < depth; d++, a += depth_step, b += width, ahead += stride) {
        if (rows > 2 && is_streamed)
            __builtin_prefetch((const void *)ahead, 0, 2);
        for (int i = 0; i < rows; i++)
            for (int v = 0; v < vectors; v++)
                sum[i][v] += a[i * row_step] * AT(b + v * LANES);
    }
    for (int i = 0; i < rows; i++)
        for (int v = 0; v < vectors; v++)
            AT(out + i * width + v * LANES) = sum[i][v];
}

INLINE void product_columns(const int vectors, int64_t rows, int64_t depth, int64_t width,
                            const double *a, int64_t row_step, int64_t depth_step,
                            const double *b, double *out, int first, int is_streamed)
{
    int64_t i = 0;
#define BLOCKS_OF(n)                                                                       \
    for (; i + n <= rows; i += n)                                                          \
    product_block(n, vectors, depth, width, a + i * row_step, row_step, depth_step, b,     \
                  out + i * width, first, is_streamed)
    if (vectors == 1)
        BLOCKS_OF(8);
    BLOCKS_OF(4);
    BLOCKS_OF(2);
    BLOCKS_OF(1);
#undef BLOCKS_OF
}

static void product(int64_t rows, int64_t depth, int64_t width, const double *a,
                    int64_t row_step, int64_t depth_step, const double *b, double *out)
{
    const int64_t panel = depth_step == 1 ? depth : depth_step < LONG_ROW ? SHORT_PANEL : LONG_PANEL;
    const int is_streamed = rows * depth >= STREAMED_CELLS && row_step + depth_step <= PAGE_CELLS;
    for (int64_t d = 0; d < depth; d += panel) {
        const int64_t span = depth - d < panel ? depth - d : panel;
        const double *left = a + d * depth_step, *right = b + d * width;
        int64_t c = 0;
        for (; c + 2 * LANES <= width; c += 2 * LANES)
            product_columns(2, rows, span, width, left, row_step, depth_step, right + c,
                            out + c, d == 0, is_streamed);
        if (c < width)
            product_columns(1, rows, span, width, left, row_step, depth_step, right + c,
                            out + c, d == 0, is_streamed);
    }
}

INLINE void sum_block(const int vectors, const int32_t *member, const int32_t *end,
                      int64_t width, const double *table, const double *total, double *out)
{
    lanes sum[4];
    for (int v = 0; v < vectors; v++)
        sum[v] = SPLAT(0.0);
    for (; member < end; member++)
        for (int v = 0; v < vectors; v++)
            sum[v] += AT(table + *member * width + v * LANES);
    for (int v = 0; v < vectors; v++)
        if (total)
            AT(out + v * LANES) = AT(total + v * LANES) - sum[v];
        else
            AT(out + v * LANES) = sum[v];
}

INLINE void sum_columns(const int vectors, const RowLists *lists, int64_t rows, int64_t width,
                        const double *table, double *out)
{
    double *total = out + lists->count * width;
    lanes sum[4];
    for (int v = 0; v < vectors; v++)
        sum[v] = SPLAT(0.0);
    for (int64_t i = 0; i < rows; i++)
        for (int v = 0; v < vectors; v++)
            sum[v] += AT(table + i * width + v * LANES);
    for (int v = 0; v < vectors; v++)
        AT(total + v * LANES) = sum[v];
    for (int64_t list = 0; list < lists->count; list++)
        sum_block(vectors, lists->members + lists->start[list],
                  lists->members + lists->start[list + 1], width, table,
                  lists->inverted[list] ? total : NULL, out + list * width);
}

static void sum_rows(const RowLists *lists, int64_t rows, int64_t width, const double *table,
                     double *out)
{
    int64_t c = 0;
#define BLOCKS_OF(n)                              \
    for (; c + n * LANES <= width; c += n * LANES) \
    sum_columns(n, lists, rows, width, table + c, out + c)
    BLOCKS_OF(4);
    BLOCKS_OF(3);
    BLOCKS_OF(2);
    BLOCKS_OF(1);
#undef BLOCKS_OF
}
