"""The MQTT discovery message that makes a meter's forecast a device in Home Assistant."""

import hashlib
from functools import cache
from importlib.metadata import version

from ..config.point_tables import Meter
from ..config.protocol_tables import MqttConfig

_ENERGY = {"platform": "sensor", "device_class": "energy", "unit_of_measurement": "kWh"}
_COMPONENTS = {
    "this_hour": {
        **_ENERGY,
        "name": "This hour",
        "value_template": "{{ value_json.hours[0].forecast }}",
        "json_attributes_template": "{{ {'hours': value_json.hours} | tojson }}",
    },
    "total": {**_ENERGY, "name": "Next 24 hours", "value_template": "{{ value_json.total_kwh }}"},
    "peak": {**_ENERGY, "name": "Peak hour", "value_template": "{{ value_json.peak_kwh }}"},
    "peak_time": {
        "platform": "sensor",
        "name": "Peak time",
        "device_class": "timestamp",
        "value_template": "{{ value_json.peak_time }}",
    },
    "status": {
        "platform": "sensor",
        "name": "Status",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.status }}",
        "json_attributes_template": "{{ {'reason': value_json.reason} | tojson }}",
    },
    "demand_warning": {
        "platform": "binary_sensor",
        "name": "Demand warning",
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json.demand_warning else 'OFF' }}",
    },
}


def discovery_message(config: MqttConfig, meter: Meter) -> tuple[str, dict[str, object]]:
    """The topic and its payload."""
    state_topic = config.forecast_topic(meter.name)
    device_id = f"edgecast_{hashlib.sha256(state_topic.encode()).hexdigest()[:12]}"  # ids must be ASCII, names need not
    components = {
        key: {
            **component,
            "unique_id": f"{device_id}_{key}",
            **({"json_attributes_topic": state_topic} if "json_attributes_template" in component else {}),
        }
        for key, component in _COMPONENTS.items()
    }
    return f"{config.discovery_prefix}/device/{device_id}/config", {
        "device": {"identifiers": [device_id], "name": f"{meter.name} forecast", "model": "edgecast gateway"},
        "origin": {"name": "edgecast", "sw_version": _version()},
        "components": components,
        "state_topic": state_topic,
        "availability_topic": config.status_topic,
    }


@cache
def _version() -> str:
    return version("edgecast-energy")
