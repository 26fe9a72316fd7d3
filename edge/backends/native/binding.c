/* The engine as a Python module. It checks the size of every array against the model before a call. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "engine/edgecast.h"

#define MAX_TENSORS 8
#define CACHE_LINE 64

typedef union {
    edgecast_drone drone;
    edgecast_building building;
} Model;

/* A graph's tensors, inputs first. Those from `first_repeated` on hold `floats` for each step or window of a call. */
typedef struct {
    void (*run)(const Model *model, float *const *tensors, size_t repeats, float *scratch);
    int scratch_floats, inputs, outputs, first_repeated, floats[MAX_TENSORS];
} Graph;

static void encode(const Model *model, float *const *t, size_t Py_UNUSED(repeats), float *scratch) {
    edgecast_drone_encode(&model->drone, t[0], t[1], t[2], t[3], scratch);
}

static void decode(const Model *model, float *const *t, size_t steps, float *scratch) {
    edgecast_drone_decode(&model->drone, t[0], t[1], t[2], steps, t[3], scratch);
}

#define PAST_HOURS (24 * EDGECAST_PAST_DAYS)
#define AHEAD_HOURS (24 * EDGECAST_AHEAD_DAYS)

static const int WINDOW_FLOATS[] = {
    PAST_HOURS,
    PAST_HOURS,
    PAST_HOURS + AHEAD_HOURS,
    AHEAD_HOURS,
    (EDGECAST_PAST_DAYS + EDGECAST_AHEAD_DAYS) * EDGECAST_DAY_FEATURES,
    AHEAD_HOURS * EDGECAST_HOUR_FEATURES,
    EDGECAST_FORECAST_ROWS * AHEAD_HOURS,
};

static void forecast(const Model *model, float *const *tensors, size_t windows, float *scratch) {
    for (size_t window = 0; window < windows; window++) {
        float *t[7];
        for (int i = 0; i < 7; i++) t[i] = tensors[i] + window * (size_t)WINDOW_FLOATS[i];
        const edgecast_building_inputs inputs = {t[0], t[1], t[2], t[3], t[4], t[5]};
        edgecast_building_forecast(&model->building, &inputs, t[6], scratch);
    }
}

static const char *open_graph(const char *name, const void *weights, size_t bytes, const edgecast_kernels *kernels,
                              Model *model, Graph *graph) {
    if (!strcmp(name, "forecast")) {
        const char *fault = edgecast_building_open(&model->building, weights, bytes);
        model->building.kernels = kernels;
        *graph = (Graph){forecast, model->building.scratch_floats, 6, 1, 0, {0}};
        memcpy(graph->floats, WINDOW_FLOATS, sizeof WINDOW_FLOATS);
        return fault;
    }
    edgecast_drone *m = &model->drone;
    const char *fault = edgecast_drone_open(m, weights, bytes);
    m->kernels = kernels;
    const int memory = m->memory_length * m->column_width, context = m->context_width;
    if (!strcmp(name, "encode"))
        *graph = (Graph){encode, m->scratch_floats, 2, 2, 4, {m->row_width, memory, m->column_width, context}};
    else if (!strcmp(name, "decode"))
        *graph = (Graph){decode, m->scratch_floats, 3, 1, 1, {context, m->covariate_width, 1, 1}};
    else
        return "the engine has no graph of that name";
    return fault;
}

typedef struct {
    PyObject_HEAD
    Model model;
    Graph graph;
    void *weights, *scratch;
    PyObject *new_outputs, *outputs;
    Py_ssize_t repeats; /* that `outputs` have room for */
    Py_buffer output_views[MAX_TENSORS];
} Session;

static void *aligned(void *block) { return (char *)block + -(uintptr_t)block % CACHE_LINE; }

static void release(Py_buffer *views, int count) {
    for (int i = 0; i < count; i++) PyBuffer_Release(&views[i]);
}

static int fits(const Graph *graph, int tensor, const Py_buffer *view, Py_ssize_t repeats) {
    const long long floats = (long long)graph->floats[tensor] * (tensor < graph->first_repeated ? 1 : repeats);
    if (view->itemsize == sizeof(float) && view->len / view->itemsize == floats) return 1;
    PyErr_Format(PyExc_ValueError, "tensor %d must hold %lld float32 values", tensor, floats);
    return 0;
}

static int view_input(PyObject *array, Py_buffer *view) {
    if (PyObject_GetBuffer(array, view, PyBUF_SIMPLE) == 0) return 1;
    PyErr_Clear(); /* it is not contiguous, but its copy will be */
    PyObject *copy = PyObject_CallMethod(array, "copy", NULL);
    const int viewed = copy && PyObject_GetBuffer(copy, view, PyBUF_SIMPLE) == 0;
    Py_XDECREF(copy);
    return viewed;
}

static int renew_outputs(Session *self, Py_ssize_t repeats) {
    const Graph *graph = &self->graph;
    PyObject *outputs = PyObject_CallFunction(self->new_outputs, "n", repeats);
    if (!outputs) return 0;
    release(self->output_views, graph->outputs);
    Py_XSETREF(self->outputs, outputs);
    self->repeats = -1;
    for (int i = 0; i < graph->outputs; i++) {
        PyObject *array = PyTuple_GetItem(outputs, i);
        Py_buffer *view = &self->output_views[i];
        if (!array || PyObject_GetBuffer(array, view, PyBUF_WRITABLE) || !fits(graph, graph->inputs + i, view, repeats))
            return 0;
    }
    self->repeats = repeats;
    return 1;
}

static PyObject *session_run(Session *self, PyObject *const *inputs, Py_ssize_t count) {
    const Graph *graph = &self->graph;
    if (count != graph->inputs) return PyErr_Format(PyExc_ValueError, "the graph takes %d inputs", graph->inputs);
    Py_buffer views[MAX_TENSORS];
    float *tensors[MAX_TENSORS];
    Py_ssize_t repeats = 1;
    int viewed = 0, ready = 1;
    for (int i = 0; ready && i < count; i++) {
        if (!(ready = view_input(inputs[i], &views[i]))) break;
        viewed++;
        if (i == graph->first_repeated) repeats = views[i].len / (Py_ssize_t)sizeof(float) / graph->floats[i];
        ready = fits(graph, i, &views[i], repeats);
        tensors[i] = views[i].buf;
    }
    ready = ready && (repeats == self->repeats || renew_outputs(self, repeats));
    if (ready) {
        for (int i = 0; i < graph->outputs; i++) tensors[count + i] = self->output_views[i].buf;
        graph->run(&self->model, tensors, (size_t)repeats, aligned(self->scratch));
    }
    release(views, viewed);
    return ready ? Py_NewRef(self->outputs) : NULL;
}

static const char *session_open(Session *self, const char *graph, const char *weights, size_t bytes, int rank) {
    const edgecast_kernels *kernels = edgecast_kernels_at(rank);
    if (!kernels) return "this CPU has no kernels of that rank";
    if (!(self->weights = PyMem_Malloc(bytes + CACHE_LINE))) return "there is no memory for the weights";
    const void *copy = memcpy(aligned(self->weights), weights, bytes);
    const char *fault = open_graph(graph, copy, bytes, kernels, &self->model, &self->graph);
    if (fault) return fault;
    self->scratch = PyMem_Malloc((size_t)self->graph.scratch_floats * sizeof(float) + CACHE_LINE);
    return self->scratch ? NULL : "there is no memory to work in";
}

static PyObject *session_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    const char *graph, *weights;
    Py_ssize_t bytes;
    PyObject *new_outputs;
    int rank = 0;
    if (!PyArg_ParseTuple(arguments, "sy#O|i", &graph, &weights, &bytes, &new_outputs, &rank)) return NULL;
    Session *self = (Session *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->new_outputs = Py_NewRef(new_outputs);
    self->repeats = -1;
    const char *fault = session_open(self, graph, weights, (size_t)bytes, rank);
    if (!fault) return (PyObject *)self;
    Py_DECREF(self);
    return PyErr_Format(PyExc_ValueError, "%s", fault);
}

static void session_free(Session *self) {
    release(self->output_views, self->graph.outputs);
    Py_XDECREF(self->outputs);
    Py_XDECREF(self->new_outputs);
    PyMem_Free(self->weights);
    PyMem_Free(self->scratch);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *session_scratch_floats(Session *self, void *Py_UNUSED(closure)) {
    return PyLong_FromLong(self->graph.scratch_floats);
}

static PyObject *kernel_names(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    int count = 0;
    while (edgecast_kernels_at(count)) count++;
    PyObject *names = PyTuple_New(count);
    for (int rank = 0; names && rank < count; rank++) {
        PyObject *name = PyUnicode_FromString(edgecast_kernels_name(edgecast_kernels_at(rank)));
        if (!name || PyTuple_SetItem(names, rank, name)) Py_CLEAR(names);
    }
    return names;
}

static PyTypeObject session_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "_binding.Session",
    .tp_basicsize = sizeof(Session),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = session_new,
    .tp_dealloc = (destructor)session_free,
    .tp_methods = (PyMethodDef[]){{"run", (PyCFunction)(void (*)(void))session_run, METH_FASTCALL, NULL}, {0}},
    .tp_getset = (PyGetSetDef[]){{"scratch_floats", (getter)session_scratch_floats, NULL, NULL, NULL}, {0}},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "_binding",
    .m_size = -1,
    .m_methods = (PyMethodDef[]){{"kernel_names", kernel_names, METH_NOARGS, NULL}, {0}},
};

PyMODINIT_FUNC PyInit__binding(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &session_type)) Py_CLEAR(module);
    return module;
}
