"""How outlooks go out: MQTT topics, Home Assistant's discovery and metrics."""
