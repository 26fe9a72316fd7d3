/* Any CPU, one value at a time; and the choice among the paths. */
#include "engine.h"

#if defined(HAS_NEON) && defined(__linux__)
#include <sys/auxv.h>
#define ARM_HAS(bit) (getauxval(AT_HWCAP) >> (bit) & 1)
#else
#define ARM_HAS(bit) 1 /* elsewhere, a path is built only if the compiler was told that the CPU has it */
#endif

enum { ARM32_NEON_BIT = 12, ARM64_DOT_BIT = 20 };

const edgecast_kernels *edgecast_kernels_at(int rank) {
#ifdef HAS_AVX2
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && rank-- == 0) return &edgecast_avx2;
#endif
#ifdef HAS_NEON_DOT
    if (ARM_HAS(ARM64_DOT_BIT) && rank-- == 0) return &edgecast_neon_dot;
#endif
#if defined(HAS_NEON) && defined(__ARM_NEON)
    if (rank-- == 0) return &edgecast_neon;
#elif defined(HAS_NEON)
    if (ARM_HAS(ARM32_NEON_BIT) && rank-- == 0) return &edgecast_neon;
#endif
    return rank == 0 ? &edgecast_portable : NULL;
}

const char *edgecast_kernels_name(const edgecast_kernels *kernels) { return kernels->name; }

#define KERNELS edgecast_portable
#define NAME "portable"
#define KERNEL static
#define INLINE static inline
#define LANES 1
#define INPUT_OFFSET 0

typedef float floats;
typedef int32_t ints;

INLINE floats load(const float *from) { return *from; }
INLINE void store(float *to, floats a) { *to = a; }
INLINE floats splat(float a) { return a; }
INLINE floats add(floats a, floats b) { return a + b; }
INLINE floats multiply(floats a, floats b) { return a * b; }
INLINE floats multiply_add(floats a, floats b, floats c) { return a * b + c; }
INLINE floats divide(floats a, floats b) { return a / b; }
INLINE floats minimum(floats a, floats b) { return a < b ? a : b; }
INLINE floats maximum(floats a, floats b) { return a > b ? a : b; }
INLINE floats to_floats(ints a) { return (float)a; }
INLINE ints larger(ints a, ints b) { return a > b ? a : b; }
INLINE ints first_sums(const int32_t *offsets) { return (void)offsets, 0; }
INLINE float sum_of_lanes(floats a) { return a; }
INLINE int32_t largest_lane(ints a) { return a; }

INLINE ints magnitude_bits(floats a) {
    ints bits;
    memcpy(&bits, &a, sizeof bits);
    return bits & INT32_MAX;
}

INLINE void store_low_bytes(int8_t *to, floats a) { *(unsigned char *)to = (unsigned char)magnitude_bits(a); }

INLINE ints multiply_quads(ints sums, const int8_t *weights, const int8_t *inputs) {
    return sums + weights[0] * inputs[0] + weights[1] * inputs[1] + weights[2] * inputs[2] + weights[3] * inputs[3];
}

#include "kernels.h"
