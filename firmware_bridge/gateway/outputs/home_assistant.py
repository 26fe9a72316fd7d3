"""The MQTT discovery message that makes a meter's forecast a device in Home Assistant."""

import hashlib
from functools import cache
from importlib.metadata import version

from ..config.point_tables import Meter
from ..config.protocol_tables import MqttConfig

_ENERGY = {"platform": "sensor", "device_class": "energy", "unit_of_measurement": "kWh"}
_POWER = {"platform": "sensor", "device_class": "power", "unit_of_measurement": "kW", "state_class": "measurement"}


def _problem(name: str, key: str) -> dict[str, str]:
    template = "{{ 'ON' if value_json.KEY else 'OFF' }}".replace("KEY", key)
    return {"platform": "binary_sensor", "name": name, "device_class": "problem", "value_template": template}


def _attributes(**expressions: str) -> dict[str, str]:
    fields = ", ".join(f"'{name}': value_json.{expression}" for name, expression in expressions.items())
    return {"json_attributes_template": "{{ {" + fields + "} | tojson }}"}


_OF_THE_FORECAST = {
    "this_hour": {
        **_ENERGY,
        "name": "This hour",
        "value_template": "{{ value_json.hours[0].forecast }}",
        **_attributes(hours="hours"),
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
        **_attributes(reason="reason"),
    },
    "demand_warning": _problem("Demand warning", "demand_warning"),
    "alarm": _problem("Load outside its band", "alarm") | _attributes(alarm="alarm"),
    "alarm_excess": {
        **_ENERGY,
        "name": "Excess during the alarm",
        "value_template": "{{ value_json.alarm.excess_kwh if value_json.alarm else 0 }}",
    },
    "dropped_readings": {
        "platform": "sensor",
        "name": "Dropped readings",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.dropped_readings }}",
    },
}
_OF_THE_DEMAND = {
    "projected_demand": {
        **_POWER,
        "name": "Demand of this interval",
        "value_template": "{{ value_json.projected_kw }}",
    },
    "period_peak": {
        **_POWER,
        "name": "Peak of the billing period",
        "value_template": "{{ value_json.period_peak_kw }}",
        **_attributes(time="period_peak_time", interval_minutes="interval_minutes"),
    },
    "peak_chance": {
        "platform": "sensor",
        "name": "Chance of a new peak",
        "unit_of_measurement": "%",
        "value_template": "{{ None if value_json.peak_chance is none else (100 * value_json.peak_chance) | round(1) }}",
        **_attributes(origin="origin", peak_chances="peak_chances", limit_chances="limit_chances"),
    },
    "peak_warning": _problem("Peak warning", "peak_warning") | _attributes(message="peak_warning"),
    "interval_warning": _problem("Interval warning", "interval_warning") | _attributes(message="interval_warning"),
}


def discovery_message(config: MqttConfig, meter: Meter) -> tuple[str, dict[str, object]]:
    """The topic and its payload."""
    state_topic, demand_topic = (config.meter_topic(meter.name, subject) for subject in ("forecast", "demand"))
    device_id = f"edgecast_{hashlib.sha256(state_topic.encode()).hexdigest()[:12]}"  # ids must be ASCII, names need not
    components = {
        key: {
            **component,
            "unique_id": f"{device_id}_{key}",
            **({"state_topic": topic} if topic != state_topic else {}),
            **({"json_attributes_topic": topic} if "json_attributes_template" in component else {}),
        }
        for topic, table in ((state_topic, _OF_THE_FORECAST), (demand_topic, _OF_THE_DEMAND))
        for key, component in table.items()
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
