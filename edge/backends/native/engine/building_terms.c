/* The blends of past days, and the terms that correct their mean, as `blended_terms` in blend.py. */
#include "building.h"

#define DAY_FLOATS ((int)(sizeof(day_rows) / sizeof(float)))

static void fill(float *hours, float value) { EACH_HOUR hours[h] = value; }

static float turned(const float *hours, int h) { return hours[(h + 24) % 24]; }

static float lowest_of_last_week(const window *w) {
    float lowest = INFINITY;
    for (int d = DAYS - 7; d < DAYS; d++) EACH_HOUR lowest = -larger_of(-lowest, -w->day[d].load[h]);
    return lowest;
}

void edgecast_terms_of(const edgecast_kernels *k, const window *w, int ahead, const float *shares, day_terms *t) {
    const day_rows *yesterday = &w->day[DAYS - 1], *week_before = &w->day[DAYS - 7 + ahead];
    const float *past_days = (const float *)w->day, *weather = w->weather_ahead[ahead];
    float(*blends)[24] = t->terms, (*misses)[24] = blends + BLENDS, (*term)[24] = blends + 4 * BLENDS;
    float base[24] = {0}, covered[24] = {0}, miss[24] = {0}, usual_weather[24] = {0};

    for (int b = 0; b < BLENDS; b++, shares += DAYS) {
        day_rows sum;
        k->blend(shares, DAYS, past_days, DAY_FLOATS, DAY_FLOATS, (float *)&sum);
        EACH_HOUR {
            const float per_known = 1 / (sum.known[h] + 1e-4f), blend = sum.load[h] * per_known;
            blends[b][h] = blend;
            t->deviations[b][h] = sqrtf(larger_of(0, sum.square[h] * per_known - blend * blend) + 1e-4f);
            base[h] += blend * (1.0f / BLENDS);
            covered[h] += sum.known[h] * (1.0f / BLENDS);
            usual_weather[h] += sum.weather[h] * (1.0f / BLENDS);
        }
        /* How far yesterday was from the days that stand to the blended ones as it stands to the day ahead. */
        k->blend(shares + 1 + ahead, DAYS - 1 - ahead, past_days, DAY_FLOATS, 2 * 24, (float *)&sum);
        EACH_HOUR {
            const float excess = yesterday->load[h] * sum.known[h] - sum.load[h];
            misses[b][h] = excess / (sum.known[h] + 1e-2f) * yesterday->known[h];
            miss[h] += misses[b][h] * (1.0f / BLENDS);
        }
        fill(t->terms[2 * BLENDS + b], mean(misses[b], 24));
        fill(t->terms[3 * BLENDS + b], mean(misses[b] + 21, 3));
    }
    for (int b = 0; b < BLENDS; b++) EACH_HOUR blends[b][h] -= base[h];

    const float lowest = lowest_of_last_week(w), mean_base = mean(base, 24);
    fill(term[0], miss[23]);
    fill(term[1], mean(miss + 16, 8));
    fill(term[2], mean(w->mean_change + DAYS - 3, 3));
    fill(term[3], mean(w->mean_change + DAYS - 7, 7));
    fill(term[4], w->spread * w->noise);
    EACH_HOUR {
        term[5][h] = (turned(miss, h + 1) + turned(miss, h - 1)) / 2;
        term[6][h] = (yesterday->load[h] - base[h]) * yesterday->known[h];
        term[7][h] = (week_before->load[h] - base[h]) * week_before->known[h];
        term[8][h] = (yesterday->load[23] - base[h]) * yesterday->known[23];
        term[9][h] = lowest - base[h];
        term[10][h] = mean_base - base[h];
        term[11][h] = turned(base, h + 1) - base[h];
        term[12][h] = turned(base, h - 1) - base[h];
        term[13][h] = (turned(base, h + 2) + turned(base, h - 2)) / 2 - base[h];
        term[14][h] = weather[h] - usual_weather[h];
        term[15][h] = weather[h] - yesterday->weather[h];
    }
    append(t->base, base, 24);
    append(t->covered, covered, 24);
}
