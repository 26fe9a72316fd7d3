"""How readings come in: polled from devices, posted as JSON, or fetched from a weather service."""
