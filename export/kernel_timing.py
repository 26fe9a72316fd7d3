"""Measuring whether a form of a layer is faster than float, in a way that a busy machine does not sway."""

import functools
import time
from collections.abc import Sequence

import numpy as np
import onnx
from onnx import helper, numpy_helper

from ..edge.backends.onnx_runtime import OnnxSession
from ..edge.backends.timing import time_rounds
from .editing import constants_of
from .layers import FLOAT, Form, Layer, find_layers, rewrite
from .windows import Call, tapped

ROUNDS = 15
MIN_COPIES, MAX_COPIES = 2, 12


def time_ratio(model: onnx.ModelProto, baseline: onnx.ModelProto, call: Call) -> float:
    """The median over rounds in which the two run back to back. The clock stops while another process has the core."""
    jobs = [functools.partial(OnnxSession(each.SerializeToString()).run, *call) for each in (model, baseline)]
    times_us, baseline_us = time_rounds(jobs, ROUNDS, time.thread_time).T
    return float(np.median(times_us / baseline_us))


def layer_ratios(model: onnx.ModelProto, layers: Sequence[Layer], form: Form, call: Call) -> dict[Layer, float]:
    """Each layer's time in `form` over its time in float.

    In the whole graph a layer's gain of a few percent would drown in noise, so it is timed apart, on its real inputs.
    Copies of it stand in for the other layers, which compete with it for the cache.
    """
    constants, ratios = constants_of(model), {}
    for layer in layers:
        node = model.graph.node[layer.nodes[0]]
        fed = [name for name in dict.fromkeys(node.input) if name and name not in constants]
        inputs = tuple(tapped(model, fed).run(*call))
        copies = int(np.clip(sum(value.size for value in constants.values()) // layer.size, MIN_COPIES, MAX_COPIES))
        graph = helper.make_graph([], "copies", [_tensor(name) for name in fed], [])
        for index in range(copies):
            names = [f"{name}.{index}" if name in constants else name for name in node.input]
            graph.node.append(node)
            graph.node[-1].name, graph.node[-1].input[:], graph.node[-1].output[:] = "", names, [f"output.{index}"]
            graph.output.append(_tensor(f"output.{index}"))
            own = {new: constants[old] for old, new in zip(node.input, names, strict=True) if old in constants}
            graph.initializer.extend(numpy_helper.from_array(value, name) for name, value in own.items())
        apart = helper.make_model(graph)
        changed, unchanged = (rewrite(apart, dict.fromkeys(find_layers("", apart), each)) for each in (form, FLOAT))
        ratios[layer] = time_ratio(changed, unchanged, inputs)
    return ratios


def _tensor(name: str) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None)
