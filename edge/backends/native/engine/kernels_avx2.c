/* x86-64 with AVX2 and FMA. */
#include "engine.h"

#ifdef HAS_AVX2
#include <immintrin.h>

#define KERNELS edgecast_avx2
#define NAME "avx2"
#define KERNEL static __attribute__((target("avx2,fma")))
#define INLINE KERNEL inline __attribute__((always_inline))
#define LANES 8
#define INPUT_OFFSET 128 /* the multiply takes unsigned inputs; a layer's offsets take this out again */

typedef __m256 floats;
typedef __m256i ints;

INLINE floats load(const float *from) { return _mm256_loadu_ps(from); }
INLINE void store(float *to, floats a) { _mm256_storeu_ps(to, a); }
INLINE floats splat(float a) { return _mm256_set1_ps(a); }
INLINE floats add(floats a, floats b) { return _mm256_add_ps(a, b); }
INLINE floats multiply(floats a, floats b) { return _mm256_mul_ps(a, b); }
INLINE floats multiply_add(floats a, floats b, floats c) { return _mm256_fmadd_ps(a, b, c); }
INLINE floats divide(floats a, floats b) { return _mm256_div_ps(a, b); }
INLINE floats minimum(floats a, floats b) { return _mm256_min_ps(a, b); }
INLINE floats maximum(floats a, floats b) { return _mm256_max_ps(a, b); }
INLINE floats to_floats(ints a) { return _mm256_cvtepi32_ps(a); }
INLINE ints magnitude_bits(floats a) { return _mm256_and_si256(_mm256_castps_si256(a), _mm256_set1_epi32(INT32_MAX)); }
INLINE ints larger(ints a, ints b) { return _mm256_max_epi32(a, b); }
INLINE ints first_sums(const int32_t *offsets) { return _mm256_loadu_si256((const ints *)offsets); }

INLINE float sum_of_lanes(floats a) {
    __m128 half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_add_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)));
}

INLINE int32_t largest_lane(ints a) {
    __m128i half = _mm_max_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    half = _mm_max_epi32(half, _mm_shuffle_epi32(half, _MM_SHUFFLE(1, 0, 3, 2)));
    return _mm_cvtsi128_si32(_mm_max_epi32(half, _mm_shuffle_epi32(half, _MM_SHUFFLE(2, 3, 0, 1))));
}

INLINE void store_low_bytes(int8_t *to, floats a) {
    const ints bytes = _mm256_shuffle_epi8(_mm256_castps_si256(a), _mm256_set1_epi32(0x0c080400));
    const __m128i low = _mm256_castsi256_si128(bytes), high = _mm256_extracti128_si256(bytes, 1);
    _mm_storel_epi64((__m128i *)to, _mm_unpacklo_epi32(low, high));
}

/* Pairs of products are added in 16 bits. The exporter scales the weights so that no pair can overflow. */
INLINE ints multiply_quads(ints sums, const int8_t *weights, const int8_t *inputs) {
    int32_t quad;
    memcpy(&quad, inputs, sizeof quad);
    const ints pairs = _mm256_maddubs_epi16(_mm256_set1_epi32(quad), _mm256_loadu_si256((const ints *)weights));
    return _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
}

#include "kernels.h"
#endif
