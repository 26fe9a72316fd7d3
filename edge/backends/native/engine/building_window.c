/* The inputs freed of their units, as in window.py, and how past days stand to a day ahead, as in blend.py. */
#include "building.h"

#define MEMORY_DAYS 10.0f

enum { SATURDAY = 5, SUNDAY, HOLIDAY, YEAR_END = 10 };

static void find_scale(const edgecast_kernels *k, const edgecast_building_inputs *in, const float *recency, window *w) {
    float total = 1e-9f, sum_kwh = 0, distance_kwh = 0, apart_kwh[24];
    for (int d = 0; d < DAYS; d++) {
        w->mean_known[d] = mean(in->known + 24 * d, 24);
        total += recency[d] * 24 * w->mean_known[d];
        sum_kwh += recency[d] * k->dot(in->known + 24 * d, in->load_kwh + 24 * d, 24);
    }
    w->centre_kwh = sum_kwh / total;
    for (int d = 0; d < DAYS; d++) {
        EACH_HOUR apart_kwh[h] = fabsf(in->load_kwh[24 * d + h] - w->centre_kwh);
        distance_kwh += recency[d] * k->dot(in->known + 24 * d, apart_kwh, 24);
    }
    w->scale_kwh = distance_kwh / total + 0.02f * fabsf(w->centre_kwh) + 1e-9f;
    w->spread = distance_kwh / total / w->scale_kwh;
}

/* Each day's rows. Its change on the week before waits in `past` until the noise is known. */
static void scale_days(const edgecast_building_inputs *in, const float *recency, window *w) {
    const float per_kwh = 1 / w->scale_kwh, centre_kwh = w->centre_kwh;
    float changes = 2, pairs = 4, paired[24], size[24];
    for (int d = 0; d < DAYS; d++) {
        day_rows *day = &w->day[d];
        float *change = w->past[d] + 24;
        append(day->known, in->known + 24 * d, 24);
        EACH_HOUR day->weather[h] = in->weather_kwh[24 * d + h] * per_kwh;
        EACH_HOUR day->load[h] = ((in->load_kwh[24 * d + h] - centre_kwh) * per_kwh - day->weather[h]) * day->known[h];
        EACH_HOUR day->square[h] = day->load[h] * day->load[h];
        const day_rows *before = d < 7 ? day : day - 7;
        EACH_HOUR paired[h] = d < 7 ? 0 : day->known[h] * before->known[h];
        EACH_HOUR size[h] = fabsf(change[h] = (day->load[h] - before->load[h]) * paired[h]);
        w->mean_change[d] = mean(change, 24);
        changes += recency[d] * 24 * mean(size, 24);
        pairs += recency[d] * 24 * mean(paired, 24);
    }
    w->noise = changes / pairs + 0.02f;
    for (int d = 0; d < AHEAD_DAYS; d++)
        EACH_HOUR w->weather_ahead[d][h] = in->weather_kwh[24 * (DAYS + d) + h] * per_kwh;
}

static void describe_past_day(const edgecast_building_inputs *in, int d, window *w) {
    const day_rows *day = &w->day[d], *yesterday = &w->day[DAYS - 1];
    const float per_noise = 1 / w->noise;
    float shared[24], apart[24], size[24], *load = w->past[d], *change = load + 24;
    EACH_HOUR shared[h] = day->known[h] * yesterday->known[h];
    EACH_HOUR apart[h] = fabsf(day->load[h] - yesterday->load[h]) * shared[h];
    w->likeness[d] = 1 / (1 + (24 * mean(apart, 24) * per_noise + 2) / (24 * mean(shared, 24) + 1));
    EACH_HOUR load[h] = squash(day->load[h]);
    EACH_HOUR size[h] = fabsf(change[h] = squash(change[h] * per_noise));
    const float whole_day[] = {mean(load, 24), mean(change, 24), mean(size, 24), w->mean_known[d], w->likeness[d]};
    append(append(change + 24, in->days + DAY_FEATURES * d, DAY_FEATURES), whole_day, 5);
}

void edgecast_window_of(const edgecast_kernels *k, const edgecast_building_inputs *in, window *w) {
    float recency[DAYS];
    for (int d = 0; d < DAYS; d++) {
        recency[d] = expf((float)(d + 1 - DAYS) / MEMORY_DAYS);
        w->log_age[d] = logf((float)(DAYS - d));
    }
    find_scale(k, in, recency, w);
    scale_days(in, recency, w);
    for (int d = 0; d < DAYS; d++) describe_past_day(in, d, w);

    const float level = w->centre_kwh / (fabsf(w->centre_kwh) + 2 * w->scale_kwh);
    for (int d = 0; d < AHEAD_DAYS; d++) {
        const float trust = mean(in->weather_trust + 24 * d, 24);
        const float whole[] = {squash(3 * w->noise), level, w->spread, mean(w->mean_known, DAYS), trust};
        append(append(w->ahead[d], in->days + DAY_FEATURES * (DAYS + d), DAY_FEATURES), whole, 5);
    }
}

static float off(const float *day) { return larger_of(day[SATURDAY] + day[SUNDAY], day[HOLIDAY]); }

void edgecast_kinship(const window *w, const float *days, int ahead, int past, float *kinship) {
    const float *a = days + DAY_FEATURES * (DAYS + ahead), *b = days + DAY_FEATURES * past;
    float same_weekday = 0;
    for (int weekday = 0; weekday < 7; weekday++) same_weekday += a[weekday] * b[weekday];
    const float columns[KINSHIP_WIDTH] = {
        same_weekday,
        fabsf(off(a) - off(b)),
        fabsf(a[HOLIDAY] - b[HOLIDAY]) + fabsf(a[YEAR_END] - b[YEAR_END]),
        past > ahead ? w->likeness[past - 1 - ahead] : 0,
        w->likeness[past],
        (float)(DAYS - 1 - past) / 14,
        w->log_age[past],
        w->mean_known[past],
    };
    append(kinship, columns, KINSHIP_WIDTH);
}
