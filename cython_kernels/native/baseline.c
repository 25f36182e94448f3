/* Runs everywhere: SSE2 on x86-64, NEON on arm64. */
#include "kernels.h"
#include "vectors.h"

#include "all_kernels.h"

const Kernels baseline_kernels = KERNEL_TABLE("baseline");
