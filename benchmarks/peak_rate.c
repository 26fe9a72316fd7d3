/* The most INT8 multiply-adds that an AVX2 core can sum in 32 bits: the engine's three instructions, on registers. */
#include <immintrin.h>

enum { ROUNDS = 100000, SUMS = 12 };

void multiply_at_peak(void) {
    __m256i sums[SUMS] = {0}, inputs = _mm256_set1_epi8(3), weights = _mm256_set1_epi8(5), ones = _mm256_set1_epi16(1);
    for (int round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < SUMS; i++) {
            __asm__ volatile("" : "+x"(inputs)); /* or the compiler would compute the product once */
            sums[i] = _mm256_add_epi32(sums[i], _mm256_madd_epi16(_mm256_maddubs_epi16(inputs, weights), ones));
            __asm__ volatile("" : "+x"(sums[i]));
        }
    }
}
