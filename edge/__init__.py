"""The runtime. It needs only numpy and ONNX Runtime; docs/python-api.md lists what is public."""

from .bundle import Bundle, load_bundle
from .errors import EdgecastError

__all__ = ["Bundle", "EdgecastError", "load_bundle"]
