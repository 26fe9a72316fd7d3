/* A-seq2seq, as in trainer/building/models/a_seq2seq.py and blend.py. A step is a day. */
#include "building.h"

#define GAIN 0.25f

typedef struct {
    window window;
    day_terms terms;
    float shares[BLENDS][DAYS];
} fixed_scratch;

/* The scratch whose size depends on the model's. An LSTM's h follows its input, as its layer reads them. */
typedef struct {
    float *encoded, *gates, *key, *input, *c, *query, *summary, *day, *hidden, *addend;
    int floats;
} sized_scratch;

static float *claim(float *scratch, int *used, int count) {
    *used += PADDED(count, 8);
    return scratch ? scratch + *used - PADDED(count, 8) : NULL;
}

static sized_scratch lay_out(const edgecast_building *m, float *scratch) {
    sized_scratch s = {.floats = PADDED((int)(sizeof(fixed_scratch) / sizeof(float)), 8)};
    const int width = 2 * m->units;
    s.encoded = claim(scratch, &s.floats, DAYS * width);
    s.gates = claim(scratch, &s.floats, 4 * width);
    s.key = claim(scratch, &s.floats, width + KINSHIP_WIDTH);
    s.input = claim(scratch, &s.floats, AHEAD_WIDTH + 2 * (PAST_WIDTH + width));
    s.c = claim(scratch, &s.floats, width);
    s.query = claim(scratch, &s.floats, BLENDS * (width + KINSHIP_WIDTH));
    s.summary = claim(scratch, &s.floats, AHEAD_WIDTH + 2 * width);
    s.day = claim(scratch, &s.floats, m->head_units + 24 * HINTS);
    s.hidden = claim(scratch, &s.floats, m->head_units);
    s.addend = claim(scratch, &s.floats, m->head_units);
    return s;
}

const char *edgecast_building_open(edgecast_building *m, const void *weights, size_t bytes) {
    edgecast_reader reader = edgecast_read_start(weights, bytes, BUILDING_WEIGHTS);
    m->kernels = edgecast_kernels_at(0);
    const int units = m->units = edgecast_read_size(&reader, MAX_WIDTH), width = 2 * units;
    const int head_units = m->head_units = edgecast_read_size(&reader, MAX_WIDTH);

    for (int way = 0; way < 2; way++) m->encoder[way] = edgecast_read_layer(&reader, PAST_WIDTH + units, 4 * units);
    m->decoder = edgecast_read_layer(&reader, AHEAD_WIDTH + width + PAST_WIDTH + width, 4 * width);
    m->query = edgecast_read_layer(&reader, width, BLENDS * (width + KINSHIP_WIDTH));
    m->day = edgecast_read_layer(&reader, AHEAD_WIDTH + 2 * width, head_units);
    m->to_hours = edgecast_read_layer(&reader, head_units, head_units + 24 * HINTS);
    m->hour = edgecast_read_layer(&reader, HOUR_WIDTH, head_units);
    m->hidden = edgecast_read_layer(&reader, head_units, head_units);
    m->output = edgecast_read_layer(&reader, head_units, TERMS + BOUNDS);
    m->lead = edgecast_read_floats(&reader, AHEAD_DAYS * 24 * head_units);
    m->scratch_floats = lay_out(m, NULL).floats;
    return edgecast_read_end(&reader);
}

/* The two ways take turns, so that the CPU has one to work on while it waits for the other. */
static void encode(const edgecast_building *m, const window *w, const sized_scratch *s) {
    const int units = m->units, inputs = PAST_WIDTH + units;
    clear(s->input, 2 * inputs);
    clear(s->c, 2 * units);
    for (int step = 0; step < DAYS; step++) {
        for (int way = 0; way < 2; way++) {
            const int d = way ? DAYS - 1 - step : step;
            float *input = s->input + way * inputs, *h = append(input, w->past[d], PAST_WIDTH);
            m->kernels->dense(&m->encoder[way], input, NULL, LINEAR, s->gates);
            m->kernels->lstm_cell(s->gates, units, s->c + way * units, h);
            append(s->encoded + (2 * d + way) * units, h, units);
        }
    }
}

static void softmax(float *scores) {
    float highest = -INFINITY;
    for (int d = 0; d < DAYS; d++) highest = larger_of(highest, scores[d]);
    for (int d = 0; d < DAYS; d++) scores[d] = expf(scores[d] - highest);
    const float per_total = 1 / (DAYS * mean(scores, DAYS));
    for (int d = 0; d < DAYS; d++) scores[d] *= per_total;
}

/* Each blend's shares of the past days, and the summary of the day ahead. The plain blends are in the query's bias. */
static void attend(const edgecast_building *m, const float *days, int ahead, const float *decoded, fixed_scratch *f,
                   const sized_scratch *s) {
    const edgecast_kernels *k = m->kernels;
    const int width = 2 * m->units;
    float mean_shares[DAYS] = {0};
    k->dense(&m->query, decoded, NULL, LINEAR, s->query);
    for (int d = 0; d < DAYS; d++) {
        edgecast_kinship(&f->window, days, ahead, d, append(s->key, s->encoded + d * width, width));
        for (int b = 0; b < BLENDS; b++)
            f->shares[b][d] = k->dot(s->query + b * (width + KINSHIP_WIDTH), s->key, width + KINSHIP_WIDTH);
    }
    for (int b = 0; b < BLENDS; b++) {
        softmax(f->shares[b]);
        for (int d = 0; d < DAYS; d++) mean_shares[d] += f->shares[b][d] * (1.0f / BLENDS);
    }
    float *attended = append(append(s->summary, f->window.ahead[ahead], AHEAD_WIDTH), decoded, width);
    k->blend(mean_shares, DAYS, s->encoded, width, width, attended);
}

static float softplus(float x) { return x > 20 ? x : logf(1 + expf(x)); }

static void forecast_day(const edgecast_building *m, const edgecast_building_inputs *in, int ahead,
                         const fixed_scratch *f, const sized_scratch *s, float *forecast_kwh) {
    const edgecast_kernels *k = m->kernels;
    const window *w = &f->window;
    const day_terms *t = &f->terms;
    const int units = m->head_units;
    const float per_noise = 1 / w->noise;
    k->dense(&m->day, s->summary, NULL, RELU, s->hidden);
    k->dense(&m->to_hours, s->hidden, NULL, LINEAR, s->day);

    for (int h = 0, lead = 24 * ahead; h < 24; h++, lead++) {
        float terms[TERMS + BLENDS], facts[HOUR_WIDTH], outputs[TERMS + BOUNDS];
        float *deviations = terms + TERMS, *hints = facts + HOUR_WIDTH - HINTS;
        for (int i = 0; i < TERMS; i++) terms[i] = t->terms[i][h];
        for (int b = 0; b < BLENDS; b++) deviations[b] = t->deviations[b][h];
        for (int i = 0; i < TERMS + BLENDS; i++) facts[i] = squash(terms[i] * per_noise);
        const float more[] = {squash(t->base[h]), t->covered[h], w->day[DAYS - 1].known[h], in->weather_trust[lead]};
        append(append(facts + TERMS + BLENDS, more, 4), in->hours + lead * HOUR_FEATURES, HOUR_FEATURES);
        for (int i = 0; i < HINTS; i++) hints[i] = squash(s->day[units + h * HINTS + i]);

        for (int i = 0; i < units; i++) s->addend[i] = s->day[i] + m->lead[lead * units + i];
        k->dense(&m->hour, facts, s->addend, RELU, s->addend);
        k->dense(&m->hidden, s->addend, NULL, RELU, s->hidden);
        k->dense(&m->output, s->hidden, NULL, LINEAR, outputs);

        const float load = t->base[h] + GAIN * k->dot(outputs, terms, TERMS) + w->weather_ahead[ahead][h];
        const float unit_width = w->noise + mean(deviations, BLENDS);
        forecast_kwh[lead] = load * w->scale_kwh + w->centre_kwh;
        for (int i = 0; i < BOUNDS; i++) {
            const float bound = load + (i % 2 ? unit_width : -unit_width) * softplus(outputs[TERMS + i]);
            forecast_kwh[(1 + i) * 24 * AHEAD_DAYS + lead] = bound * w->scale_kwh + w->centre_kwh;
        }
    }
}

void edgecast_building_forecast(const edgecast_building *m, const edgecast_building_inputs *inputs,
                                float *forecast_kwh, float *scratch) {
    const edgecast_kernels *k = m->kernels;
    const int width = 2 * m->units;
    fixed_scratch *f = (fixed_scratch *)scratch;
    const sized_scratch s = lay_out(m, scratch);

    edgecast_window_of(k, inputs, &f->window);
    encode(m, &f->window, &s);

    /* The decoder reads the day ahead, and yesterday as encoded and as it was. */
    float *h = append(s.input + AHEAD_WIDTH, s.encoded + (DAYS - 1) * width, width);
    h = append(h, f->window.past[DAYS - 1], PAST_WIDTH);
    clear(h, width);
    clear(s.c, width);
    for (int ahead = 0; ahead < AHEAD_DAYS; ahead++) {
        append(s.input, f->window.ahead[ahead], AHEAD_WIDTH);
        k->dense(&m->decoder, s.input, NULL, LINEAR, s.gates);
        k->lstm_cell(s.gates, width, s.c, h);
        attend(m, inputs->days, ahead, h, f, &s);
        edgecast_terms_of(k, &f->window, ahead, (const float *)f->shares, &f->terms);
        forecast_day(m, inputs, ahead, f, &s, forecast_kwh);
    }
}
