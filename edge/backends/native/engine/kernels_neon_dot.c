/* 64-bit ARM with dot products, such as a Jetson Orin or a Raspberry Pi 5. */
#include "engine.h"

#ifdef HAS_NEON_DOT
#define KERNELS edgecast_neon_dot
#define NAME "neon-dot"
#if defined(__ARM_FEATURE_DOTPROD)
#define KERNEL static
#elif defined(__clang__)
#define KERNEL static __attribute__((target("dotprod")))
#else
#pragma GCC target("arch=armv8.2-a+dotprod")
#define KERNEL static
#endif
#include "neon.h"

INLINE ints multiply_quads(ints sums, const int8_t *weights, const int8_t *inputs) {
    return vdotq_s32(sums, vld1q_s8(weights), splat_quad(inputs));
}

#include "kernels.h"
#endif
