/* Pruning over one block of site patterns. See pruning_types.h for the layout. */
#include <float.h>

/* Rows are rescaled by a power of two, which is exact, and each category on its own. */
#define SCALE_BITS 400
#define SCALE_UP 0x1p400
#define SCALE_DOWN 0x1p-400

#if defined(__AVX2__) && !defined(__clang__)
/* GCC would choose vpermpd, which is twice the work on AMD processors. */
#define SWAP_HALVES(v) __builtin_ia32_vperm2f128_pd256(v, v, 0x21)
#else
#define SWAP_HALVES(v) SHUFFLE(v, v, 2, 3, 0, 1)
#endif

typedef struct {
    uint16_t left, right;
} ClassPair;

/* One node within one block. */
typedef struct {
    int64_t count;
    ClassPair *pairs;
    uint16_t *class_of;
    uint8_t *scaled;
    double *rows;
    int32_t *exponents;
} NodeView;

INLINE NodeView view_of(const Pruning *job, const Block *block, const NodeBuffers *node)
{
    NodeView view = {job->tip_codes, NULL, (uint16_t *)node->classes + block->first,
                     (uint8_t *)node->table, NULL, NULL};
    if (!node->is_tip) {
        char *classes = node->classes + block->classes_offset;
        view.count = *(int64_t *)classes;
        view.pairs = (ClassPair *)(classes + REGION_HEADER);
        view.class_of = (uint16_t *)(view.pairs + block->size + 1);
        view.scaled += block->table_offset;
    }
    view.rows = (double *)(view.scaled + REGION_HEADER);
    view.exponents = (int32_t *)(view.rows + view.count * job->categories * LANES);
    return view;
}

/* Numbers the distinct pairs in order of appearance, through a hash table that is mostly empty. */
static int64_t number_pairs(int64_t size, const uint16_t *restrict left,
                            const uint16_t *restrict right, ClassPair *restrict pairs,
                            uint16_t *restrict class_of)
{
    uint16_t slots[8 * MAX_BLOCK_PATTERNS];
    uint32_t keys[MAX_BLOCK_PATTERNS + 1], count = 0;
    int bits = 4;
    while (1 << bits < 8 * size)
        bits++;
    memset(slots, 0, sizeof(uint16_t) << bits);
    keys[0] = 0;
    for (int64_t i = 0; i < size; i++) {
        const uint32_t key = (uint32_t)left[i] << 16 | right[i];
        uint32_t slot = (uint32_t)(key * 0x9E3779B97F4A7C15u >> (64 - bits)), number = slots[slot];
        while (__builtin_expect((uint64_t)number * (keys[number] ^ key) != 0, 0)) {
            slot = (slot + 1) & ((1u << bits) - 1);
            number = slots[slot];
        }
        const uint32_t is_new = number == 0;
        count += is_new;
        number |= count & -is_new;
        slots[slot] = (uint16_t)number;
        keys[number] = key;
        class_of[i] = (uint16_t)((number - 1) * LANES);
    }
    for (uint32_t i = 0; i < count; i++)
        pairs[i] = (ClassPair){(uint16_t)(keys[i + 1] >> 16), (uint16_t)keys[i + 1]};
    return count;
}

/* The classes depend only on which tips lie below, so a node that keeps its tips keeps them. */
static void classify(const Pruning *job, const Block *block, const PruningStep *step)
{
    const NodeView own = view_of(job, block, step->own), left = view_of(job, block, step->left),
                   right = view_of(job, block, step->right);
    const int64_t size = block->size, too_many = size - size / 8;
    int64_t count = size;
    if ((step->left->is_tip || left.count < too_many) &&
        (step->right->is_tip || right.count < too_many))
        count = number_pairs(size, left.class_of, right.class_of, own.pairs, own.class_of);
    if (count >= too_many) {
        count = size;
        for (int64_t i = 0; i < size; i++)
            own.pairs[i] = (ClassPair){left.class_of[i], right.class_of[i]};
        for (int64_t i = 0; i < size; i++)
            own.class_of[i] = (uint16_t)(i * LANES);
    }
    *(int64_t *)(step->own->classes + block->classes_offset) = count;
}

/* The rows that the next step will read from memory, and those that it will write. */
typedef struct {
    const double *cold, *out;
    int64_t last; /* of the cold rows */
} Ahead;

/* Returns the least first entry of a row: a cheap sign that some row may need rescaling. */
INLINE double combine_rows(int64_t count, const ClassPair *restrict pairs,
                           const double *restrict left, const double *restrict right,
                           const double *restrict m, double *restrict out,
                           const int looks_ahead, Ahead ahead)
{
    /* The matrix by 2 x 2 blocks, so that a product needs one shuffle across the halves. */
    const lanes same = {m[0], m[5], m[10], m[15]}, beside = {m[4], m[1], m[14], m[11]};
    const lanes far_same = {m[2], m[7], m[8], m[13]}, far_beside = {m[6], m[3], m[12], m[9]};
    double least = 1.0;
    _Pragma("GCC unroll 4")
    for (int64_t i = 0; i < count; i++) {
        if (looks_ahead && !(i & 1)) {
            __builtin_prefetch(ahead.cold + (i < ahead.last ? i : ahead.last) * LANES, 0, 2);
            __builtin_prefetch(ahead.out + i * LANES, 1, 2);
        }
        const lanes below = AT(left + pairs[i].left) * AT(right + pairs[i].right);
        const lanes swapped = SHUFFLE(below, below, 1, 0, 3, 2);
        const lanes far = far_same * below + far_beside * swapped;
        const lanes row = SWAP_HALVES(far) + (same * below + beside * swapped);
        AT(out + i * LANES) = row;
        least = least < row[0] ? least : row[0];
    }
    return least;
}

INLINE int32_t exponent_of(const NodeView *node, int64_t category, int64_t offset)
{
    return node->scaled[category] ? node->exponents[category * node->count + offset / LANES] : 0;
}

static void rescale(const NodeView *own, const NodeView *left, const NodeView *right,
                    int64_t category, int any_small)
{
    int32_t any = 0, *exponents = own->exponents + category * own->count;
    double *row = own->rows + category * own->count * LANES;
    for (int64_t i = 0; i < own->count; i++, row += LANES) {
        int32_t exponent = exponent_of(left, category, own->pairs[i].left) +
                           exponent_of(right, category, own->pairs[i].right);
        if (any_small)
            for (double sum = row[0] + row[1] + row[2] + row[3]; 0.0 < sum && sum < SCALE_DOWN;
                 sum *= SCALE_UP, exponent++)
                AT(row) *= SCALE_UP;
        any |= exponents[i] = exponent;
    }
    own->scaled[category] = any != 0;
}

INLINE void prune_node(const Pruning *job, const Block *block, const PruningStep *step,
                       int64_t category, const int looks_ahead)
{
    const NodeView own = view_of(job, block, step->own), left = view_of(job, block, step->left),
                   right = view_of(job, block, step->right);
    const PruningStep *next = step + 1;
    Ahead ahead = {NULL, NULL, 0};
    if (looks_ahead) {
        const NodeView cold = view_of(job, block, next->left == step->own ? next->right : next->left);
        const NodeView coming = next->matrices ? view_of(job, block, next->own) : own;
        ahead = (Ahead){cold.rows + category * cold.count * LANES,
                        coming.rows + category * coming.count * LANES, cold.count - 1};
    }
    const double least = combine_rows(
        own.count, own.pairs, left.rows + category * left.count * LANES,
        right.rows + category * right.count * LANES, step->matrices + 16 * category,
        own.rows + category * own.count * LANES, looks_ahead, ahead);
    own.scaled[category] = 0;
    if (least < SCALE_DOWN || left.scaled[category] || right.scaled[category])
        rescale(&own, &left, &right, category, least < SCALE_DOWN);
}

/* A site's likelihood is the result times SCALE_DOWN to the power `exponent`. */
INLINE double scaled_site(const Pruning *job, const NodeView *left, const NodeView *right,
                          int64_t i, double total, int32_t *exponent)
{
    static const double shrinks[] = {1.0, SCALE_DOWN, SCALE_DOWN * SCALE_DOWN, 0.0};
    *exponent = total > 0.0 ? 0 : INT32_MAX;
    for (int64_t category = 0; category < job->categories; category++) {
        const lanes terms = AT(job->root_weights) *
                            AT(left->rows + category * left->count * LANES + left->class_of[i]) *
                            AT(right->rows + category * right->count * LANES + right->class_of[i]);
        const double value = (terms[0] + terms[2]) + (terms[1] + terms[3]);
        const int32_t own = exponent_of(left, category, left->class_of[i]) +
                            exponent_of(right, category, right->class_of[i]);
        if (value == 0.0)
            continue;
        const int64_t gap = llabs((int64_t)own - *exponent);
        const double shrink = shrinks[gap < 3 ? gap : 3];
        total = own < *exponent ? total * shrink + value : total + value * shrink;
        *exponent = own < *exponent ? own : *exponent;
    }
    return total;
}

INLINE double plain_site(const int64_t categories, const Pruning *job, const NodeView *left,
                         const NodeView *right, int64_t i, double invariant)
{
    const double *a = left->rows + left->class_of[i], *b = right->rows + right->class_of[i];
    lanes sum = AT(a) * AT(b);
    for (int64_t category = 1; category < categories; category++)
        sum += AT(a + category * left->count * LANES) * AT(b + category * right->count * LANES);
    sum *= AT(job->root_weights);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]) + invariant;
}

/* A run of sites of equal weight takes one logarithm: of the product of their mantissas. */
INLINE double sum_sites(const int64_t categories, const int any_scaled, const Pruning *job,
                        const Block *block, const NodeView left, const NodeView right)
{
    const double *weights = job->weights + block->first;
    const uint8_t *constant = job->constant_states + block->first;
    double total = 0.0;
    for (int64_t i = 0; i < block->size;) {
        const double weight = weights[i];
        const int64_t end = i + 1000 < block->size ? i + 1000 : block->size;
        double mantissas = 1.0;
        int64_t twos = 0;
        for (; i < end && weights[i] == weight; i++) {
            int32_t exponent = 0;
            const double invariant = job->invariant[constant[i]];
            union { double value; uint64_t bits; } site = {
                any_scaled ? scaled_site(job, &left, &right, i, invariant, &exponent)
                           : plain_site(categories, job, &left, &right, i, invariant)};
            if (!(site.value >= DBL_MIN))
                return -INFINITY;
            twos += (int64_t)(site.bits >> 52) - 1023 - (int64_t)SCALE_BITS * exponent;
            site.bits = (site.bits & 0xFFFFFFFFFFFFFu) | 0x3FF0000000000000u;
            mantissas *= site.value;
        }
        total += weight * (log(mantissas) + (double)twos * M_LN2);
    }
    return total;
}

static double root_log_likelihood(const Pruning *job, const Block *block, const PruningStep *root)
{
    const NodeView left = view_of(job, block, root->left), right = view_of(job, block, root->right);
    for (int64_t category = 0; category < job->categories; category++)
        if (left.scaled[category] || right.scaled[category])
            return sum_sites(job->categories, 1, job, block, left, right);
    return job->categories == 1   ? sum_sites(1, 0, job, block, left, right)
           : job->categories == 4 ? sum_sites(4, 0, job, block, left, right)
                                  : sum_sites(job->categories, 0, job, block, left, right);
}

static void prune_block(const void *pruning, int64_t index)
{
    const Pruning *job = pruning;
    Block *block = job->blocks + index;
    const PruningStep *root = job->steps + job->step_count - 1;
    for (const PruningStep *step = job->steps; step < root; step++)
        if (step->reclassify)
            classify(job, block, step);
    /* A category at a time, so that a child's rows are still in the nearest cache. */
    for (int64_t category = 0; category < job->categories; category++)
        for (const PruningStep *step = job->steps; step < root; step++)
            /* The tables of a single block stay in cache, and prefetching only costs time. */
            if (job->block_count > 1)
                prune_node(job, block, step, category, 1);
            else
                prune_node(job, block, step, category, 0);
    block->log_likelihood = root_log_likelihood(job, block, root);
}
