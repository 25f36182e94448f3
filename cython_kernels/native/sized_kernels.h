/* The kernels for one number of factors. The includer defines
 *   SIZED(name)  the function's name for this size,
 *   K            the number of factors: a constant, or `factors`,
 *   ROOM         a constant no smaller than K,
 *   UNROLLED     what goes before each loop over factors. */

#define T PACKED(K, 0)
#define VECTOR_ROOM PADDED(ROOM)
#define MATRIX_ROOM PADDED(PACKED(ROOM, 0))
#define EACH(i, from, to) UNROLLED for (int i = (from); i < (to); i++)

#include "gaussians.h"

#include "factor_messages.h"

#undef SIZED
#undef K
