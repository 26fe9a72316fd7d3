"""An invented multirotor, autopilot and office for demos and tests. They support no claim about accuracy."""
