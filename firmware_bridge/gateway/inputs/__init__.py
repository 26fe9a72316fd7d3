"""How readings come in: polled from devices, or posted as JSON."""
