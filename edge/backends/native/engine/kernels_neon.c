/* ARM with NEON: every 64-bit board, and most 32-bit ones. */
#include "engine.h"

#ifdef HAS_NEON
#define KERNELS edgecast_neon
#define NAME "neon"
#ifdef __ARM_NEON
#define KERNEL static
#else
#define KERNEL static __attribute__((target("fpu=neon")))
#endif
#include "neon.h"

INLINE ints multiply_quads(ints sums, const int8_t *weights, const int8_t *inputs) {
    const int8x8_t quads = vget_low_s8(splat_quad(inputs));
    const int16x8_t low = vmull_s8(vld1_s8(weights), quads), high = vmull_s8(vld1_s8(weights + 8), quads);
#ifdef __aarch64__
    return vpadalq_s16(sums, vpaddq_s16(low, high));
#else
    const int16x4_t low_pairs = vpadd_s16(vget_low_s16(low), vget_high_s16(low));
    return vpadalq_s16(sums, vcombine_s16(low_pairs, vpadd_s16(vget_low_s16(high), vget_high_s16(high))));
#endif
}

#include "kernels.h"
#endif
