/* The data of Felsenstein's pruning, for four states.
 *
 * Site patterns are split into blocks that share nothing, so any thread may take any block.
 * Within a block, the patterns that agree on all the tips below a node form one class, and the
 * node's table has a row for each class and rate category: the likelihood of those tips given
 * each state at the *top* of the node's branch. A class is named by its row's offset in doubles. */
#ifndef PFA_PRUNING_TYPES_H
#define PFA_PRUNING_TYPES_H

#include <stdint.h>

#define MAX_CATEGORIES 64
#define MAX_BLOCK_PATTERNS 4096
#define REGION_HEADER 64 /* bytes */

typedef struct {
    int64_t first, size;                  /* of its patterns, which are sorted by weight */
    int64_t classes_offset, table_offset; /* of its region in an inner node's buffers, in bytes */
    double log_likelihood;
    char own_cache_line[88];
} Block;

/* An inner node's region of `classes` holds the count, then each class's pair of classes in the
 * children, then each pattern's class. Its region of `table` holds a flag for each category
 * that has been rescaled, then the rows, then their exponents. A tip has only each pattern's
 * class, and one table for all blocks. */
typedef struct {
    char *classes, *table;
    int64_t is_tip;
} NodeBuffers;

static inline int64_t classes_bytes(int64_t patterns)
{
    return REGION_HEADER + (6 * (patterns + 1) + 63) / 64 * 64;
}

static inline int64_t table_bytes(int64_t patterns, int64_t categories)
{
    return REGION_HEADER + (36 * patterns * categories + 63) / 64 * 64;
}

typedef struct {
    const NodeBuffers *own, *left, *right;
    const double *matrices; /* 16 for each category, as `transition_matrices` writes them */
    int64_t reclassify;
} PruningStep;

typedef struct {
    int64_t categories, tip_codes;
    int64_t block_count;
    Block *blocks;
    int64_t step_count;
    const PruningStep *steps; /* children before parents; the last is the root */
    const double *weights;
    const uint8_t *constant_states; /* by pattern: the bases that every tip allows, as bits */
    double root_weights[4];         /* frequencies times the weight of one category */
    double invariant[16];           /* by those bits: the invariant class's share of a site */
} Pruning;

/* P(t) = I + the sum over k of expm1(values[k] t) terms[k], each term a matrix by columns. */
typedef struct {
    double values[4];
    double terms[4][16];
} Spectrum;

#endif
