"""The network architectures, and the layers that they share."""
