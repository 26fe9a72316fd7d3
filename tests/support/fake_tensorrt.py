"""A strict stand-in for the `tensorrt` module of each version. It runs the graph, on unoptimized ONNX Runtime.

Names and signatures follow NVIDIA's Python API. What a version lacks is missing here too, and misuse fails as it
does there: by None or False where TensorRT returns that, and by an assertion where it would be undefined.
"""

import enum
import weakref
from ast import literal_eval
from functools import partial
from types import SimpleNamespace

import numpy as np
import onnx
import onnxruntime

UNSUPPORTED = {"ConvInteger", "MatMulInteger", "DynamicQuantizeLinear", "QLinearConv", "QLinearMatMul"}


class Logger:
    ERROR = object()

    def __init__(self, min_severity):
        assert min_severity is self.ERROR


class FakeTensorRt:
    Logger = Logger
    MemoryPoolType = enum.Enum("MemoryPoolType", ["WORKSPACE"])

    def __init__(self, version, cuda):
        self.__version__ = version
        self.version = tuple(map(int, version.split(".")[:2]))
        creation = {8: {"EXPLICIT_BATCH": 0}, 10: {"EXPLICIT_BATCH": 0, "STRONGLY_TYPED": 1}, 11: {"STRONGLY_TYPED": 0}}
        self.NetworkDefinitionCreationFlag = enum.IntEnum("Creation", creation[self.version[0]])
        self.BuilderFlag = enum.Enum("BuilderFlag", ["TF32"] if self.version >= (11,) else ["FP16", "INT8", "TF32"])
        self.Builder, self.Runtime = partial(Builder, self), partial(Runtime, self)
        self.OnnxParser = OnnxParser
        self.cuda = cuda
        self.builds = self.inferences = 0
        self.refuses_int8 = self.fails_to_execute = False
        self.output_gain = 1.0

    def stamp(self):
        return self.__version__.encode() + self.cuda.gpu_name + b"\n"


class Builder:
    def __init__(self, api, logger):
        assert isinstance(logger, Logger)
        self._api = api

    def create_network(self, flags=0):
        named = {flag.name for flag in self._api.NetworkDefinitionCreationFlag if flags & 1 << flag}
        assert len(named) == flags.bit_count(), "an unknown creation flag"
        return SimpleNamespace(
            explicit_batch="EXPLICIT_BATCH" in named or self._api.version >= (10,),
            strongly_typed="STRONGLY_TYPED" in named or self._api.version >= (11,),
        )

    def create_builder_config(self):
        return BuilderConfig(self._api)

    def create_optimization_profile(self):
        return OptimizationProfile()

    def build_serialized_network(self, network, config):
        graph = network.model.graph
        has_pairs = any(node.op_type == "QuantizeLinear" for node in graph.node)
        needs_int8_flag = has_pairs and not network.strongly_typed
        if needs_int8_flag != ("INT8" in config.flags) or (has_pairs and self._api.refuses_int8):
            return None
        assert "TF32" not in config.flags, "the products would be rounded"
        ranges = {}
        for tensor in graph.input:
            shape = tuple(size.dim_value or -1 for size in tensor.type.tensor_type.shape.dim)
            ranges[tensor.name] = config.ranges.get(tensor.name, None if -1 in shape else (shape, shape))
            if ranges[tensor.name] is None or not all(
                size in (-1, given) for end in ranges[tensor.name] for size, given in zip(shape, end, strict=True)
            ):
                return None
        self._api.builds += 1
        plan = onnx.ModelProto.FromString(network.model.SerializeToString())
        onnx.helper.set_model_props(plan, {name: repr(ends) for name, ends in ranges.items()})
        return memoryview(self._api.stamp() + plan.SerializeToString())


class BuilderConfig:
    def __init__(self, api):
        self._api, self.flags, self.ranges = api, {"TF32"}, {}

    def set_flag(self, flag):
        self.flags.add(self._api.BuilderFlag(flag).name)

    def clear_flag(self, flag):
        self.flags.discard(self._api.BuilderFlag(flag).name)

    def set_memory_pool_limit(self, pool, pool_size):
        assert isinstance(pool, self._api.MemoryPoolType) and pool_size.bit_count() == 1

    def add_optimization_profile(self, profile):
        self.ranges = profile.ranges
        return 0


class OptimizationProfile:
    def __init__(self):
        self.ranges = {}

    def set_shape(self, input, min, opt, max):
        if not all(0 <= low <= usual <= high for low, usual, high in zip(min, opt, max, strict=True)):
            raise ValueError("inconsistent shapes")
        self.ranges[input] = (min, max)


class OnnxParser:
    def __init__(self, network, logger):
        assert isinstance(logger, Logger)
        self._network, self._errors = network, []

    @property
    def num_errors(self):
        return len(self._errors)

    def get_error(self, index):
        return SimpleNamespace(desc=lambda: self._errors[index])

    def parse(self, model, path=None):
        self._network.model = parsed = onnx.load_from_string(model)
        constants = {tensor.name: onnx.numpy_helper.to_array(tensor) for tensor in parsed.graph.initializer}
        if not self._network.explicit_batch:
            self._errors.append("the parser needs an explicit batch")
        for node in parsed.graph.node:
            if node.domain or node.op_type in UNSUPPORTED:
                self._errors.append(f"no importer for {node.op_type}")
            elif node.op_type == "QuantizeLinear":
                scale, zero = constants[node.input[1]], constants[node.input[2]]
                if zero.dtype != np.int8 or zero.any() or (scale <= 0).any():
                    self._errors.append("only symmetric INT8 quantization is supported")
        return not self._errors


class Runtime:
    def __init__(self, api, logger):
        assert isinstance(logger, Logger)
        self._api = api

    def deserialize_cuda_engine(self, serialized_engine):
        stamp = self._api.stamp()
        return Engine(self._api, self, serialized_engine[len(stamp) :]) if serialized_engine.startswith(stamp) else None


class Engine:
    def __init__(self, api, runtime, plan):
        self._api, self.runtime, self.plan = api, weakref.ref(runtime), plan

    def create_execution_context(self):
        return ExecutionContext(self._api, self)


class ExecutionContext:
    def __init__(self, api, engine):
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(engine.plan, options)
        self._ranges = {
            name: literal_eval(ends) for name, ends in self._session.get_modelmeta().custom_metadata_map.items()
        }
        self._outputs = [tensor.name for tensor in self._session.get_outputs()]
        self._api, self._engine = api, weakref.ref(engine)
        self._shapes = {name: least for name, (least, most) in self._ranges.items() if least == most}
        self._addresses = {}

    def set_tensor_address(self, name, memory):
        assert memory in self._api.cuda.device, "not device memory"
        self._addresses[name] = memory
        return name in (*self._ranges, *self._outputs)

    def set_input_shape(self, name, shape):
        fits = all(low <= size <= high for low, high, size in zip(*self._ranges[name], shape, strict=True))
        if fits:
            self._shapes[name] = shape
        return fits

    def get_tensor_shape(self, name):
        blanks = {input_name: np.ones(shape, np.float32) for input_name, shape in self._shapes.items()}
        return list(self._session.run([name], blanks)[0].shape)

    def execute_async_v3(self, stream_handle):
        assert self._engine() and self._engine().runtime(), "the engine or its runtime was destroyed"
        ready = self._shapes.keys() == self._ranges.keys() and self._addresses.keys() == {*self._ranges, *self._outputs}
        if self._api.fails_to_execute or not ready:
            return False
        self._api.cuda.streams[stream_handle].append(partial(self._execute, dict(self._shapes)))
        return True

    def _execute(self, shapes):
        self._api.inferences += 1
        memory = {name: np.frombuffer(self._api.cuda.device[at], np.float32) for name, at in self._addresses.items()}
        inputs = {name: memory[name][: np.prod(shape)].reshape(shape) for name, shape in shapes.items()}
        for name, output in zip(self._outputs, self._session.run(None, inputs), strict=True):
            memory[name][: output.size] = output.ravel() * self._api.output_gain
