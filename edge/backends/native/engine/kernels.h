/* The kernels, written once. Each kernels_*.c defines the vectors and their operations, and then includes this.
 *
 * `floats` and `ints` hold LANES values. In `minimum(a, b)` and `maximum(a, b)`, a NaN in b is the result.
 * `multiply_quads` adds to each lane the products of that lane's four weights with the same four inputs.
 */

/* Adding this leaves a small number, rounded, in the low bits of the sum. Unlike a cast, it is defined for NaN. */
#define ROUNDER 12582912.0f

INLINE floats load_some(const float *from, int count) {
    if (count >= LANES) return load(from);
    float some[LANES] = {0};
    for (int i = 0; i < count; i++) some[i] = from[i];
    return load(some);
}

INLINE void store_some(float *to, int count, floats value) {
    if (count >= LANES) {
        store(to, value);
        return;
    }
    float all[LANES];
    store(all, value);
    for (int i = 0; i < count; i++) to[i] = all[i];
}

/* Rounds x to steps of a 127th of its largest magnitude, and returns that step: NaN, if x holds one. */
INLINE float quantize(const float *x, int count, int8_t *quantized) {
    /* The last vector overlaps the one before it, so that nothing past the end is read. */
    const int last = count > LANES ? count - LANES : 0;
    const floats tail = load_some(x + last, count);
    ints largest = magnitude_bits(tail);
    for (int i = 0; i < last; i += LANES) largest = larger(largest, magnitude_bits(load(x + i)));
    const int32_t bits = largest_lane(largest);
    float range;
    memcpy(&range, &bits, sizeof range);

    const floats per_unit = splat(127 / (range + 1e-30f)), rounder = splat(ROUNDER + INPUT_OFFSET);
    memset(quantized + PADDED(count, 4) - 4, 0, 4);
    store_low_bytes(quantized + last, multiply_add(tail, per_unit, rounder));
    for (int i = 0; i < last; i += LANES) store_low_bytes(quantized + i, multiply_add(load(x + i), per_unit, rounder));
    return range * (1.0f / 127);
}

INLINE void finish(const edgecast_layer *layer, int at, int count, ints sums, floats step, const float *addend,
                   int activation, float *y) {
    floats value = multiply_add(to_floats(sums), multiply(step, load(layer->scales + at)), load(layer->biases + at));
    if (addend) value = add(value, load_some(addend + at, count));
    store_some(y + at, count, activation == RELU ? maximum(splat(0), value) : value);
}

KERNEL void dense(const edgecast_layer *given, const float *x, const float *addend, int activation, float *y) {
    const edgecast_layer copy = *given, *layer = &copy; /* so that a store to y does not reload it */
    int8_t quantized[MAX_WIDTH + LANES];
    const floats step = splat(quantize(x, layer->inputs, quantized));
    const size_t inputs = PADDED((size_t)layer->inputs, 4);
#define WEIGHTS_OF(output) (layer->weights + (size_t)(output) / 8 * 8 * inputs + (size_t)(output) % 8 * 4)

    int at = 0;
    for (; at + 4 * LANES <= layer->outputs; at += 4 * LANES) { /* four vectors share each load of the inputs */
        const int8_t *wa = WEIGHTS_OF(at), *wb = WEIGHTS_OF(at + LANES);
        const int8_t *wc = WEIGHTS_OF(at + 2 * LANES), *wd = WEIGHTS_OF(at + 3 * LANES);
        ints a = first_sums(layer->offsets + at), b = first_sums(layer->offsets + at + LANES);
        ints c = first_sums(layer->offsets + at + 2 * LANES), d = first_sums(layer->offsets + at + 3 * LANES);
        for (size_t i = 0; i < inputs; i += 4) {
            a = multiply_quads(a, wa + 8 * i, quantized + i);
            b = multiply_quads(b, wb + 8 * i, quantized + i);
            c = multiply_quads(c, wc + 8 * i, quantized + i);
            d = multiply_quads(d, wd + 8 * i, quantized + i);
        }
        finish(layer, at, LANES, a, step, addend, activation, y);
        finish(layer, at + LANES, LANES, b, step, addend, activation, y);
        finish(layer, at + 2 * LANES, LANES, c, step, addend, activation, y);
        finish(layer, at + 3 * LANES, LANES, d, step, addend, activation, y);
    }
    for (; at < layer->outputs; at += LANES) {
        ints sums = first_sums(layer->offsets + at);
        for (size_t i = 0; i < inputs; i += 4) sums = multiply_quads(sums, WEIGHTS_OF(at) + 8 * i, quantized + i);
        finish(layer, at, layer->outputs - at, sums, step, addend, activation, y);
    }
}

/* s * tanh(s * x) for a constant s, to within 0.00005: the best fit on [-5, 5] of a ratio of degrees 5 and 4. */
INLINE floats scaled_tanh(floats x, float s) {
    const float s2 = s * s, s4 = s2 * s2;
    x = minimum(splat(5 / s), maximum(splat(-5 / s), x));
    const floats x2 = multiply(x, x);
    floats above = multiply_add(x2, splat(6.5492926e-4f * s4 * s2), splat(0.10172264f * s4));
    floats below = multiply_add(x2, splat(0.012639032f * s4), splat(0.43450348f * s2));
    above = multiply_add(x2, above, splat(0.99981011f * s2));
    below = multiply_add(x2, below, splat(1));
    return divide(multiply(x, above), below);
}

INLINE floats sigmoid(floats x) { return add(scaled_tanh(x, 0.5f), splat(0.5f)); }

KERNEL void lstm_cell(const float *gates, int hidden, float *c, float *h) {
    /* Two loops, since the CPU overlaps short chains of operations better than one long one. */
    for (int i = 0; i < hidden; i += LANES) {
        const int left = hidden - i;
        const floats input = sigmoid(load(gates + i)), forget = sigmoid(load(gates + hidden + i));
        const floats written = multiply(input, scaled_tanh(load(gates + 2 * hidden + i), 1));
        store_some(c + i, left, multiply_add(forget, load_some(c + i, left), written));
    }
    for (int i = 0; i < hidden; i += LANES) {
        const int left = hidden - i;
        const floats output = sigmoid(load_some(gates + 3 * hidden + i, left));
        store_some(h + i, left, multiply(output, scaled_tanh(load_some(c + i, left), 1)));
    }
}

KERNEL void blend(const float *weights, int count, const float *rows, int stride, int width, float *y) {
    int i = 0;
    for (; i + 3 * LANES <= width; i += 3 * LANES) { /* three sums, so that none waits long for its last addition */
        floats a = splat(0), b = a, c = a;
        for (int row = 0; row < count; row++) {
            const float *values = rows + row * stride + i;
            a = multiply_add(splat(weights[row]), load(values), a);
            b = multiply_add(splat(weights[row]), load(values + LANES), b);
            c = multiply_add(splat(weights[row]), load(values + 2 * LANES), c);
        }
        store(y + i, a);
        store(y + i + LANES, b);
        store(y + i + 2 * LANES, c);
    }
    for (; i < width; i += LANES) {
        floats sum = splat(0);
        for (int row = 0; row < count; row++)
            sum = multiply_add(splat(weights[row]), load_some(rows + row * stride + i, width - i), sum);
        store_some(y + i, width - i, sum);
    }
}

KERNEL float dot(const float *a, const float *b, int count) {
    floats sums = splat(0);
    float rest = 0;
    int i = 0;
    for (; i + LANES <= count; i += LANES) sums = multiply_add(load(a + i), load(b + i), sums);
    for (; i < count; i++) rest += a[i] * b[i];
    return sum_of_lanes(sums) + rest;
}

const edgecast_kernels KERNELS = {NAME, dense, lstm_cell, blend, dot};
