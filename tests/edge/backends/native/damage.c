/* For the sanitizers: opens each file of weights whole, and then damaged in seeded ways, and runs whatever opens.
 * Every array is allocated at exactly its documented size, so that one float too far is caught. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edgecast.h"

enum { TRIALS = 60, MAX_ARRAYS = 16, MAX_BYTES = 1 << 20 };

static float *arrays[MAX_ARRAYS];
static int array_count, wild;

static float *array(int count) {
    const float odd[] = {NAN, INFINITY, -INFINITY, 3e38f, -3e38f, 1e-44f, 0};
    float *values = arrays[array_count++] = malloc((size_t)count * sizeof *values);
    for (int i = 0; i < count; i++) values[i] = wild && rand() % 50 == 0 ? odd[rand() % 7] : (float)(rand() % 200) / 99;
    return values;
}

static int run_drone(const void *weights, size_t bytes, const edgecast_kernels *kernels) {
    edgecast_drone m;
    if (edgecast_drone_open(&m, weights, bytes)) return 0;
    m.kernels = kernels;
    const int steps = rand() % 5;
    float *memory = array(m.memory_length * m.column_width), *column = array(m.column_width);
    float *context = array(m.context_width), *scratch = array(m.scratch_floats);
    edgecast_drone_encode(&m, array(m.row_width), memory, column, context, scratch);
    edgecast_drone_remember(&m, column, memory);
    const float *covariates = array(steps * m.covariate_width);
    edgecast_drone_decode(&m, context, covariates, array(steps), (size_t)steps, array(steps), scratch);
    return 1;
}

static int run_building(const void *weights, size_t bytes, const edgecast_kernels *kernels) {
    edgecast_building m;
    if (edgecast_building_open(&m, weights, bytes)) return 0;
    m.kernels = kernels;
    const edgecast_building_inputs inputs = {
        array(42 * 24), array(42 * 24), array(44 * 24), array(2 * 24), array(44 * 11), array(2 * 24 * 6),
    };
    edgecast_building_forecast(&m, &inputs, array(7 * 48), array(m.scratch_floats));
    return 1;
}

/* Sizes lie at multiples of 32 bytes, most of them near the start. */
static void damage(unsigned char *weights, size_t bytes, int trial) {
    const int32_t sizes[] = {0, -1, 1, 2, 7, 1024, 1025, 4096, INT32_MAX, INT32_MIN};
    if (trial % 4 == 1) memcpy(weights + 32 * (rand() % 9), &sizes[rand() % 10], 4);
    if (trial % 4 == 2) weights[32 * (1 + rand() % 8)] += (unsigned char)(rand() % 2 ? 1 : -1);
    for (int flips = trial % 4 == 3 ? 30 : 0; flips > 0; flips--)
        weights[(size_t)rand() % bytes] = (unsigned char)rand();
}

int main(int count, char **paths) {
    static unsigned char whole[MAX_BYTES];
    int opened = 0, refused = 0, paths_here = 0;
    while (edgecast_kernels_at(paths_here)) paths_here++;
    for (int file = 1; file < count; file++) {
        FILE *stream = fopen(paths[file], "rb");
        const size_t size = fread(whole, 1, sizeof whole, stream);
        fclose(stream);
        for (int trial = -2 * paths_here; trial < TRIALS; trial++) {
            const size_t bytes = trial >= 0 && trial % 4 == 0 ? (size_t)rand() % size : size;
            unsigned char *weights = memcpy(malloc(bytes + !bytes), whole, bytes);
            if (trial >= 0) damage(weights, bytes, trial);
            wild = trial >= -paths_here;
            const edgecast_kernels *kernels = edgecast_kernels_at((trial < 0 ? -trial : rand()) % paths_here);
            const int ran = run_drone(weights, bytes, kernels) || run_building(weights, bytes, kernels);
            if (!ran && trial < 0) return puts("whole weights were refused"), 1;
            if (trial >= 0) ++*(ran ? &opened : &refused);
            while (array_count) free(arrays[--array_count]);
            free(weights);
        }
    }
    printf("%d %d\n", opened, refused);
}
