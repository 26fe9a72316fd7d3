/* Reading the weights. They are a row of little-endian items, each padded to 32 bytes: a header, and then the sizes,
 * layers and arrays that a model's `open` asks for, in its order. No size is trusted until it has been checked. */
#include "engine.h"

#define MAGIC 0x45474445 /* "EDGE" */
#define FORMAT_VERSION 1
#define ITEM_BYTES 32

static void require(edgecast_reader *reader, int holds, const char *fault) {
    if (!holds && !reader->fault) reader->fault = fault;
}

static const void *take(edgecast_reader *reader, size_t bytes) {
    const void *item = reader->next;
    bytes = PADDED(bytes, ITEM_BYTES);
    require(reader, bytes <= reader->bytes_left, "the weights are cut short");
    if (reader->fault) return NULL;
    reader->next += bytes;
    reader->bytes_left -= bytes;
    return item;
}

edgecast_reader edgecast_read_start(const void *weights, size_t bytes, int kind) {
    edgecast_reader reader = {weights, bytes, NULL};
    require(&reader, weights && (uintptr_t)weights % sizeof(float) == 0, "the weights are not aligned for a float");
    const int32_t *header = take(&reader, 3 * sizeof *header);
    if (header) {
        require(&reader, header[0] == MAGIC, "these are not edgecast's weights, or the CPU is big-endian");
        require(&reader, header[1] == FORMAT_VERSION, "the weights are in the format of another release");
        require(&reader, header[2] == kind, "the weights are for another kind of model");
    }
    return reader;
}

int edgecast_read_size(edgecast_reader *reader, int limit) {
    const int32_t *size = take(reader, sizeof *size);
    require(reader, size && *size >= 1 && *size <= limit, "a size is outside the engine's limits");
    return reader->fault ? 1 : (int)*size;
}

const float *edgecast_read_floats(edgecast_reader *reader, int count) {
    return take(reader, (size_t)count * sizeof(float));
}

edgecast_layer edgecast_read_layer(edgecast_reader *reader, int inputs, int outputs) {
    edgecast_layer layer = {0};
    layer.inputs = edgecast_read_size(reader, MAX_WIDTH);
    layer.outputs = edgecast_read_size(reader, 4 * MAX_WIDTH);
    require(reader, layer.inputs == inputs && layer.outputs == outputs, "a layer does not fit the model's sizes");
    layer.weights = take(reader, (size_t)PADDED(layer.outputs, 8) * (size_t)PADDED(layer.inputs, 4));
    layer.offsets = take(reader, (size_t)layer.outputs * sizeof *layer.offsets);
    layer.scales = edgecast_read_floats(reader, layer.outputs);
    layer.biases = edgecast_read_floats(reader, layer.outputs);
    return layer;
}

const char *edgecast_read_end(const edgecast_reader *reader) {
    return reader->fault ? reader->fault : reader->bytes_left ? "the weights run on past the model's end" : NULL;
}
