/* TCN-LSTM, as in trainer/drone/models/tcn_lstm.py. A column holds each convolution's input at one step, and then
 * the TCN's output, so a new step computes one column and finds its older taps in the memory. */
#include "engine.h"

#define TAPS 3

static int dilation(int convolution) { return 1 << convolution / 2; }

const char *edgecast_drone_open(edgecast_drone *m, const void *weights, size_t bytes) {
    edgecast_reader reader = edgecast_read_start(weights, bytes, DRONE_WEIGHTS);
    m->kernels = edgecast_kernels_at(0);
    m->row_width = edgecast_read_size(&reader, MAX_WIDTH);
    m->covariate_width = edgecast_read_size(&reader, MAX_WIDTH);
    m->channels = edgecast_read_size(&reader, MAX_WIDTH);
    m->hidden = edgecast_read_size(&reader, MAX_WIDTH);
    m->convolution_count = 2 * edgecast_read_size(&reader, EDGECAST_MAX_CONVOLUTIONS / 2);
    m->pooled_steps = edgecast_read_size(&reader, MAX_WIDTH);

    m->embed = edgecast_read_layer(&reader, m->row_width, m->channels);
    for (int i = 0; i < m->convolution_count; i++)
        m->convolutions[i] = edgecast_read_layer(&reader, TAPS * m->channels, m->channels);
    m->to_h = edgecast_read_layer(&reader, m->channels, m->hidden);
    m->to_c = edgecast_read_layer(&reader, m->channels, m->hidden);
    m->over_time = edgecast_read_floats(&reader, m->pooled_steps);
    m->gates = edgecast_read_layer(&reader, m->hidden + m->covariate_width + 1, 4 * m->hidden);
    m->head = edgecast_read_floats(&reader, m->hidden + m->covariate_width + 1);

    const int reach = (TAPS - 1) * dilation(m->convolution_count - 1);
    m->memory_length = reach > m->pooled_steps - 1 ? reach : m->pooled_steps - 1;
    m->column_width = (m->convolution_count + 1) * m->channels;
    m->context_width = 2 * m->hidden + 1;
    m->scratch_floats = TAPS * m->channels + 6 * m->hidden + m->covariate_width + 1;
    return edgecast_read_end(&reader);
}

void edgecast_drone_encode(const edgecast_drone *m, const float *row, const float *memory, float *column,
                           float *context, float *scratch) {
    const edgecast_kernels *k = m->kernels;
    const int channels = m->channels, width = m->column_width, older_steps = m->pooled_steps - 1;
    float *taps = scratch, *pooled = scratch, *x = column;

    k->dense(&m->embed, row, NULL, LINEAR, x);
    for (int i = 0; i < m->convolution_count; i++, x += channels) {
        float *tap = taps;
        for (int age = (TAPS - 1) * dilation(i); age > 0; age -= dilation(i))
            tap = append(tap, memory + (m->memory_length - age) * width + i * channels, channels);
        append(tap, x, channels);
        const float *block_input = i % 2 ? x - channels : NULL;
        k->dense(&m->convolutions[i], taps, block_input, RELU, x + channels);
    }

    /* The decoder's h comes from the newest output, and its c from all of them. */
    k->dense(&m->to_h, x, NULL, LINEAR, context);
    const float *older = older_steps ? memory + (m->memory_length - older_steps + 1) * width - channels : memory;
    k->blend(m->over_time, older_steps, older, width, channels, pooled);
    for (int i = 0; i < channels; i++) pooled[i] += m->over_time[older_steps] * x[i];
    k->dense(&m->to_c, pooled, NULL, LINEAR, context + m->hidden);
    context[2 * m->hidden] = row[0];
}

void edgecast_drone_remember(const edgecast_drone *m, const float *column, float *memory) {
    const int kept = (m->memory_length - 1) * m->column_width;
    memmove(memory, memory + m->column_width, (size_t)kept * sizeof *memory);
    append(memory + kept, column, m->column_width);
}

void edgecast_drone_decode(const edgecast_drone *m, const float *context, const float *covariates,
                           const float *expected_w, size_t steps, float *power_w, float *scratch) {
    const edgecast_kernels *k = m->kernels;
    const int hidden = m->hidden, width = m->covariate_width;
    /* h, the step's covariates and the last excess lie side by side, as the gates and the head read them. */
    float *gates = scratch, *c = gates + 4 * hidden, *h = c + hidden, *covariate = h + hidden;
    float *excess = covariate + width;

    append(h, context, hidden);
    append(c, context + hidden, hidden);
    *excess = context[2 * hidden];
    for (size_t step = 0; step < steps; step++, covariates += width) {
        append(covariate, covariates, width);
        k->dense(&m->gates, h, NULL, LINEAR, gates);
        k->lstm_cell(gates, hidden, c, h);
        *excess = k->dot(m->head, h, hidden + width) + m->head[hidden + width];
        power_w[step] = expected_w[step] * (1 + *excess);
    }
}
