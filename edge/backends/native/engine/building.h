/* What the building model's files share. The names are those of trainer/building/models/. */
#ifndef EDGECAST_BUILDING_H
#define EDGECAST_BUILDING_H

#include <math.h>

#include "engine.h"

enum {
    DAYS = EDGECAST_PAST_DAYS,
    AHEAD_DAYS = EDGECAST_AHEAD_DAYS,
    DAY_FEATURES = EDGECAST_DAY_FEATURES,
    HOUR_FEATURES = EDGECAST_HOUR_FEATURES,
    PAST_WIDTH = 2 * 24 + DAY_FEATURES + 5,
    AHEAD_WIDTH = DAY_FEATURES + 5,
    KINSHIP_WIDTH = 8,
    BLENDS = 6,
    TERMS = 4 * BLENDS + 16,
    BOUNDS = EDGECAST_FORECAST_ROWS - 1,
    HINTS = 8,
    HOUR_WIDTH = TERMS + BLENDS + 4 + HOUR_FEATURES + HINTS
};

/* A day's hours, freed of their units. Attention blends all four rows at once. */
typedef struct {
    float load[24], known[24], square[24], weather[24];
} day_rows;

typedef struct {
    float centre_kwh, scale_kwh, spread, noise;
    day_rows day[DAYS];
    float likeness[DAYS], mean_known[DAYS], mean_change[DAYS], log_age[DAYS];
    float past[DAYS][PAST_WIDTH], ahead[AHEAD_DAYS][AHEAD_WIDTH], weather_ahead[AHEAD_DAYS][24];
} window;

/* What the blends make of one day ahead. */
typedef struct {
    float base[24], covered[24], deviations[BLENDS][24], terms[TERMS][24];
} day_terms;

void edgecast_window_of(const edgecast_kernels *k, const edgecast_building_inputs *inputs, window *w);
void edgecast_kinship(const window *w, const float *days, int ahead, int past, float *kinship);
void edgecast_terms_of(const edgecast_kernels *k, const window *w, int ahead, const float *shares, day_terms *t);

static inline float larger_of(float a, float b) { return a > b ? a : b; }

static inline float squash(float x) { return 3 * x / (3 + fabsf(x)); }

/* Four sums side by side, which a compiler can keep in one vector. */
static inline float mean(const float *values, int count) {
    float sums[4] = {0};
    for (int i = 0; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += values[i + lane];
    for (int i = count - count % 4; i < count; i++) sums[0] += values[i];
    return (sums[0] + sums[1] + sums[2] + sums[3]) / (float)count;
}

#define EACH_HOUR for (int h = 0; h < 24; h++)

#endif
