"""From a training run to a bundle: ONNX, INT8 and the gates they must pass."""
