"""Building an engine with TensorRT 8.6, 10 or 11."""

import tensorrt

from ...errors import EdgecastError
from ...manifest import GraphSpec, shape_of

OLDEST_VERSION = (8, 6)
STRONG_TYPING_VERSION = (10, 12)  # from here on precision comes from the graph; 11 has no INT8 flag at all
MAX_VARYING_SIZE = 16_384  # of a named dimension, such as the steps of a route
WORKSPACE_BYTES = 256 << 20  # the default is all of the GPU's memory, which on a Jetson is all of the board's

LOGGER = tensorrt.Logger(tensorrt.Logger.ERROR)  # TensorRT keeps the first logger it is given, for good


def sizes_at(spec: GraphSpec, varying_size: int) -> dict[str, int]:
    return spec.usual_sizes | dict.fromkeys(spec.varying_dimensions, varying_size)


def build_engine(spec: GraphSpec, graph: bytes) -> bytes:
    version = tuple(int(part) for part in tensorrt.__version__.split(".")[:2])
    if version < OLDEST_VERSION:
        raise EdgecastError(f"TensorRT {tensorrt.__version__} is too old: install 8.6 or newer")
    builder = tensorrt.Builder(LOGGER)
    network = builder.create_network(_network_flags(version))
    parser = tensorrt.OnnxParser(network, LOGGER)
    if not parser.parse(graph):
        reasons = "; ".join(parser.get_error(index).desc() for index in range(parser.num_errors))
        raise EdgecastError(f"TensorRT cannot read {spec.file}: {reasons}")

    config = builder.create_builder_config()
    config.set_memory_pool_limit(tensorrt.MemoryPoolType.WORKSPACE, WORKSPACE_BYTES)
    config.clear_flag(tensorrt.BuilderFlag.TF32)  # its 10-bit products are not what the accuracy gate ran
    if spec.precision == "int8" and version < STRONG_TYPING_VERSION:
        config.set_flag(tensorrt.BuilderFlag.INT8)
    if spec.varying_dimensions:
        profile = builder.create_optimization_profile()
        least_usual_most = sizes_at(spec, 1), spec.usual_sizes, sizes_at(spec, MAX_VARYING_SIZE)
        for tensor in spec.inputs:
            profile.set_shape(tensor.name, *(shape_of(tensor, sizes) for sizes in least_usual_most))
        config.add_optimization_profile(profile)

    engine = builder.build_serialized_network(network, config)
    if engine is None:
        raise EdgecastError(f"TensorRT could not build an engine for {spec.file}; its own message is above")
    return bytes(engine)


def _network_flags(version: tuple[int, ...]) -> int:
    if version >= STRONG_TYPING_VERSION:
        return 1 << int(tensorrt.NetworkDefinitionCreationFlag.STRONGLY_TYPED)
    if version < (10, 0):
        return 1 << int(tensorrt.NetworkDefinitionCreationFlag.EXPLICIT_BATCH)
    return 0
