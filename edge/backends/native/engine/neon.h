/* The operations that both NEON paths share, for 32-bit and 64-bit ARM. */
#include <arm_neon.h>

#define INLINE KERNEL inline __attribute__((always_inline))
#define LANES 4
#define INPUT_OFFSET 0

typedef float32x4_t floats;
typedef int32x4_t ints;

INLINE floats load(const float *from) { return vld1q_f32(from); }
INLINE void store(float *to, floats a) { vst1q_f32(to, a); }
INLINE floats splat(float a) { return vdupq_n_f32(a); }
INLINE floats add(floats a, floats b) { return vaddq_f32(a, b); }
INLINE floats multiply(floats a, floats b) { return vmulq_f32(a, b); }
INLINE floats minimum(floats a, floats b) { return vminq_f32(a, b); }
INLINE floats maximum(floats a, floats b) { return vmaxq_f32(a, b); }
INLINE floats to_floats(ints a) { return vcvtq_f32_s32(a); }
INLINE ints magnitude_bits(floats a) { return vreinterpretq_s32_f32(vabsq_f32(a)); }
INLINE ints larger(ints a, ints b) { return vmaxq_s32(a, b); }
INLINE ints first_sums(const int32_t *offsets) { return (void)offsets, vdupq_n_s32(0); }

#ifdef __aarch64__
INLINE floats multiply_add(floats a, floats b, floats c) { return vfmaq_f32(c, a, b); }
INLINE floats divide(floats a, floats b) { return vdivq_f32(a, b); }
#else
INLINE floats multiply_add(floats a, floats b, floats c) { return vmlaq_f32(c, a, b); }

INLINE floats divide(floats a, floats b) { /* ARMv7 has only an estimate, which two Newton steps make whole */
    floats inverse = vrecpeq_f32(b);
    inverse = multiply(inverse, vrecpsq_f32(b, inverse));
    return multiply(a, multiply(inverse, vrecpsq_f32(b, inverse)));
}
#endif

INLINE float sum_of_lanes(floats a) {
    const float32x2_t half = vadd_f32(vget_low_f32(a), vget_high_f32(a));
    return vget_lane_f32(vpadd_f32(half, half), 0);
}

INLINE int32_t largest_lane(ints a) {
    const int32x2_t half = vmax_s32(vget_low_s32(a), vget_high_s32(a));
    return vget_lane_s32(vpmax_s32(half, half), 0);
}

INLINE void store_low_bytes(int8_t *to, floats a) {
    const int16x4_t halves = vmovn_s32(vreinterpretq_s32_f32(a));
    const int32_t bytes = vget_lane_s32(vreinterpret_s32_s8(vmovn_s16(vcombine_s16(halves, halves))), 0);
    memcpy(to, &bytes, sizeof bytes);
}

INLINE int8x16_t splat_quad(const int8_t *inputs) {
    int32_t quad;
    memcpy(&quad, inputs, sizeof quad);
    return vreinterpretq_s8_s32(vdupq_n_s32(quad));
}
