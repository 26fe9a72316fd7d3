/* Runs the model on each path that this CPU has, and exits 0 if all give the reference outputs.
 * It is also an example of the calls. Leave it out of your own program. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "self_test_data.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
/* A share of an array's largest value. CPUs differ in a float's last bit, which can move an INT8 input by a step. */
#define TOLERANCE 0.01f

static int agrees(const char *name, const float *found, const float *reference, size_t count) {
    float largest = 1e-6f, worst = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fmaxf(largest, fabsf(reference[i]));
        worst = isnan(found[i]) ? INFINITY : fmaxf(worst, fabsf(found[i] - reference[i]));
    }
    printf("  %s differs by %ld ppm\n", name, (long)(1e6f * fminf(worst / largest, 1)));
    return worst <= TOLERANCE * largest;
}

#ifdef TEST_DRONE
static edgecast_drone model;
#define LOAD edgecast_drone_load

static int passes(void) {
    static float memory[EDGECAST_DRONE_MEMORY_FLOATS], scratch[EDGECAST_DRONE_SCRATCH_FLOATS];
    static float column[EDGECAST_DRONE_COLUMN_FLOATS], context[EDGECAST_DRONE_CONTEXT_FLOATS];
    static float power_w[COUNT(test_expected_w)];

    memset(memory, 0, sizeof memory);
    for (size_t at = 0; at < COUNT(test_rows); at += EDGECAST_DRONE_ROW_FLOATS) {
        edgecast_drone_encode(&model, test_rows + at, memory, column, context, scratch);
        edgecast_drone_remember(&model, column, memory);
    }
    edgecast_drone_decode(&model, context, test_covariates, test_expected_w, COUNT(power_w), power_w, scratch);
    const int encoded = agrees("context", context, test_context, COUNT(context));
    return agrees("power_w", power_w, test_power_w, COUNT(power_w)) && encoded;
}
#endif

#ifdef TEST_BUILDING
static edgecast_building model;
#define LOAD edgecast_building_load

static int passes(void) {
    static float forecast_kwh[EDGECAST_BUILDING_FORECAST_FLOATS], scratch[EDGECAST_BUILDING_SCRATCH_FLOATS];
    const edgecast_building_inputs inputs = {
        test_load, test_load_known, test_weather_load, test_weather_trust, test_days, test_hours,
    };
    edgecast_building_forecast(&model, &inputs, forecast_kwh, scratch);
    return agrees("forecast_kwh", forecast_kwh, test_forecast, COUNT(forecast_kwh));
}
#endif

int main(void) {
    const char *fault = LOAD(&model);
    for (int rank = 0; !fault && edgecast_kernels_at(rank); rank++) {
        model.kernels = edgecast_kernels_at(rank);
        printf("%s:\n", edgecast_kernels_name(model.kernels));
        if (!passes()) fault = "an output differs from its reference";
    }
    printf(fault ? "FAILED: %s\n" : "%s\n", fault ? fault : "ok");
    return fault != NULL;
}
