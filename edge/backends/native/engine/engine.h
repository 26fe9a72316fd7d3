/* What the engine's files share. A caller needs only edgecast.h. */
#ifndef EDGECAST_ENGINE_H
#define EDGECAST_ENGINE_H

#include <string.h>

#include "edgecast.h"

#define MAX_WIDTH 1024 /* of a layer's input, whose INT8 copy is on the stack */
#define PADDED(count, multiple) (((count) + (multiple) - 1) / (multiple) * (multiple))

/* The paths that this compiler can build. Which of them runs is decided on the CPU. */
#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_AVX2
#elif defined(__GNUC__) && defined(__aarch64__) && defined(__ARM_NEON)
#define HAS_NEON
#if defined(__ARM_FEATURE_DOTPROD) || (defined(__linux__) && (__GNUC__ >= 9 || __clang_major__ >= 16))
#define HAS_NEON_DOT
#endif
#elif defined(__ARM_NEON) || (defined(__linux__) && __GNUC__ >= 8 && __ARM_ARCH_PROFILE == 'A' && defined(__ARM_FP))
#define HAS_NEON
#endif

enum { LINEAR, RELU };

struct edgecast_kernels {
    const char *name;
    /* y = activation(layer(x) + addend). `addend` may be NULL, or y itself. */
    void (*dense)(const edgecast_layer *layer, const float *x, const float *addend, int activation, float *y);
    /* Updates c and writes h, from `gates` [4][hidden] in PyTorch's order: input, forget, cell, output. */
    void (*lstm_cell)(const float *gates, int hidden, float *c, float *h);
    /* y [width] = the sum of `count` rows, which lie `stride` apart, each times its weight. */
    void (*blend)(const float *weights, int count, const float *rows, int stride, int width, float *y);
    float (*dot)(const float *a, const float *b, int count);
};

extern const edgecast_kernels edgecast_avx2, edgecast_neon_dot, edgecast_neon, edgecast_portable;

/* A cursor in the weights. After the first fault it reads nothing more, and every size that it gives is 1. */
typedef struct {
    const unsigned char *next;
    size_t bytes_left;
    const char *fault;
} edgecast_reader;

enum { DRONE_WEIGHTS = 1, BUILDING_WEIGHTS = 2 };

edgecast_reader edgecast_read_start(const void *weights, size_t bytes, int kind);
int edgecast_read_size(edgecast_reader *reader, int limit);
const float *edgecast_read_floats(edgecast_reader *reader, int count);
edgecast_layer edgecast_read_layer(edgecast_reader *reader, int inputs, int outputs);
const char *edgecast_read_end(const edgecast_reader *reader);

/* Copies floats, and returns where the next ones go. */
static inline float *append(float *to, const float *from, int count) {
    memcpy(to, from, (size_t)count * sizeof *from);
    return to + count;
}

static inline void clear(float *values, int count) { memset(values, 0, (size_t)count * sizeof *values); }

#endif
