/* edgecast's engine: its two networks in INT8, in C99 with libm alone.
 *
 * Open a model once, then call it as often as you like. Nothing allocates or keeps state of its own, so threads may
 * share a model if each has its own `scratch`: `model.scratch_floats` floats, whose values do not matter.
 * Arrays are row-major, need no special alignment, and must not overlap. A NaN that the network reads gives NaN out.
 */
#ifndef EDGECAST_H
#define EDGECAST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One way to do the arithmetic: AVX2, NEON with or without dot products, or portable C. */
typedef struct edgecast_kernels edgecast_kernels;

/* Those that this CPU can run, the fastest at rank 0, and NULL after the last. Opening a model takes rank 0. */
const edgecast_kernels *edgecast_kernels_at(int rank);
const char *edgecast_kernels_name(const edgecast_kernels *kernels);

/* A linear layer. It points into the weights. */
typedef struct {
    int inputs, outputs;
    const int8_t *weights;  /* [outputs / 8][inputs / 4][8][4], padded with zeros */
    const int32_t *offsets; /* -128 times the sum of each output's weights, for CPUs that need unsigned inputs */
    const float *scales, *biases;
} edgecast_layer;

/* ---- The drone's power: TCN-LSTM, at one step a second ---- */

#define EDGECAST_MAX_CONVOLUTIONS 16

typedef struct {
    const edgecast_kernels *kernels;
    int row_width, covariate_width, column_width, context_width, memory_length, scratch_floats;
    int channels, hidden, convolution_count, pooled_steps;
    edgecast_layer embed, convolutions[EDGECAST_MAX_CONVOLUTIONS], to_h, to_c, gates;
    const float *over_time, *head;
} edgecast_drone;

/* Returns NULL, or why the weights were refused. They must be aligned for a float, and outlive the model. */
const char *edgecast_drone_open(edgecast_drone *model, const void *weights, size_t bytes);

/* Each second: from the newest `row` [row_width] and `memory` [memory_length][column_width], which starts as zeros,
 * write this second's `column` [column_width] and the `context` [context_width] that a forecast starts from. */
void edgecast_drone_encode(const edgecast_drone *model, const float *row, const float *memory, float *column,
                           float *context, float *scratch);

/* Then put that column at the end of `memory`, in place of the oldest. */
void edgecast_drone_remember(const edgecast_drone *model, const float *column, float *memory);

/* A forecast: `power_w` [steps] is the power curve's `expected_w` [steps], corrected for the recent past and for
 * the coming `covariates` [steps][covariate_width]. */
void edgecast_drone_decode(const edgecast_drone *model, const float *context, const float *covariates,
                           const float *expected_w, size_t steps, float *power_w, float *scratch);

/* ---- A building's load: A-seq2seq, from six weeks of hours to the next 48 ---- */

#define EDGECAST_PAST_DAYS 42
#define EDGECAST_AHEAD_DAYS 2
#define EDGECAST_DAY_FEATURES 11
#define EDGECAST_HOUR_FEATURES 6
#define EDGECAST_FORECAST_ROWS 7

typedef struct {
    const edgecast_kernels *kernels;
    int units, head_units, scratch_floats;
    edgecast_layer encoder[2], decoder, query, day, to_hours, hour, hidden, output;
    const float *lead;
} edgecast_building;

/* Hours are those of the local clock, oldest first. A day is 24 of them, counted from the forecast's start. */
typedef struct {
    const float *load_kwh;      /* [42][24], and 0 where it is unknown */
    const float *known;         /* [42][24]: 1 or 0 */
    const float *weather_kwh;   /* [44][24]: the load that the weather explains; zeros with no weather forecast */
    const float *weather_trust; /* [2][24]: from 0 to 1; zeros with no weather forecast */
    const float *days;          /* [44][11]: the share of the day's hours that fall on Monday to Sunday, on a holiday,
                                 * on the day before one, on the day after one, and at the year's end */
    const float *hours;         /* [2][24][6]: the sine and cosine of the hour's place in its date, and whether that
                                 * is a Saturday, a Sunday, a holiday, and at the year's end */
} edgecast_building_inputs;

/* As edgecast_drone_open. */
const char *edgecast_building_open(edgecast_building *model, const void *weights, size_t bytes);

/* `forecast_kwh` is [7][48]: the forecast; each hour's low and high bound; two rows whose sums up to any hour bound
 * the total; and two whose highest values bound the peak. Multiply each bound's distance from the forecast by the
 * card's calibration.scale. */
void edgecast_building_forecast(const edgecast_building *model, const edgecast_building_inputs *inputs,
                                float *forecast_kwh, float *scratch);

#ifdef __cplusplus
}
#endif
#endif
