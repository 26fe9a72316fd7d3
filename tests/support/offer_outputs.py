"""What this checkout offers to programs, seen by running it: one fact to a line."""

import json
import math
import re
import socket
from pathlib import Path

from edgecast.firmware_bridge.daemon.publisher import CODES
from support.gateway import NOW, PUSHED, Site, hourly_meter
from support.mavlink_rig import Rig
from support.peers import Mosquitto, bacnet_peer, free_port, mbpoll
from support.runs import tiny_source
from support.stored import STORED

BRIEF = "[training]\nepochs = 1\nsteps_per_epoch = 2\nbatch_size = 8\nvalidation_windows = 16\n"
ANALOG_VALUE, DEVICE, SLOT = 2, 8, 2


def json_keys(path, value, depth=9):
    if isinstance(value, list):
        for item in value:
            yield from json_keys(f"{path}[]", item, depth)
    elif isinstance(value, dict) and depth:
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from json_keys(f"{path}.{key}", item, depth - 1)


def command_outputs(cli):
    """CSV columns with their places, and JSON keys down to where they name a user's data or a model's parts."""
    flights, building, network = (tiny_source(task) for task in ("drone", "building", "network"))
    flight = min(Path(flights.paths[0]).glob("simulated-*.csv"))
    meter, utc = building.paths[0], ("--timezone", "UTC")
    Path("route.csv").write_text("time_s,latitude,longitude,altitude_m\n0,47,8,0\n20,47,8,20\n99,47.004,8,20\n")
    Path("brief.toml").write_text(BRIEF)
    plan, brief = ("plan", "route.csv", "--battery-wh", 74, "--hover-w", 200), (meter, *utc, "--config", "brief.toml")

    backtest = ("backtest", meter, *utc, "--start", "2025-05-01")

    def run(*arguments):
        outcome = cli(*arguments)
        assert outcome.code == 0, outcome
        return outcome.out

    for name, arguments in {
        "replay": ("replay", flight),
        "plan": plan,
        "forecast": ("forecast", meter, *utc),
        "backtest": backtest,
        "forecast of a network": ("forecast", network.paths[0], "--model", _network_bundle(run, network)),
    }.items():
        run(*arguments, "-o", "rows.csv")
        header = Path("rows.csv").read_text().splitlines()[0].split(",")
        yield from (f"{name} column {index} is {column}" for index, column in enumerate(header))
    for name, depth, arguments in [
        ("plan", 9, plan),
        ("forecast", 9, ("forecast", meter, *utc)),
        ("backtest", 2, backtest),
        ("inspect of a flight", 1, ("inspect", flight)),
        ("inspect of a meter", 1, ("inspect", meter, *utc)),
        ("inspect of weather", 1, ("inspect", building.flags["weather"], *utc)),
        ("inspect of a bundle", 1, ("inspect", STORED / "bundles-v1/drone.edgecast")),
        ("bench", 2, ("bench", STORED / "bundles-v1/drone.edgecast")),
        ("train", 2, ("train", "building", *brief, "--arch", "mlp", "-o", "run")),
        ("evaluate", 2, ("evaluate", "run", meter, *utc)),
        ("export", 1, ("export", STORED / "runs-v1/finished", "-o", "m.edgecast")),
        ("compare", 2, ("compare", "building", *brief, "--arch", "mlp", "-o", "compared")),
        ("tune", 1, ("tune", "building", *brief, "--arch", "mlp", "--trials", 1, "-o", "tuned.toml")),
    ]:
        yield from json_keys(f"{name} --json ", json.loads(run(*arguments, "--json")), depth)


def _network_bundle(run, network):
    run("train", "network", network.paths[0], "--arch", "stgcn", "--config", "brief.toml", "-o", "stations")
    run("export", "stations", "-o", "stations.edgecast")
    return "stations.edgecast"


def mavlink_values():
    rig = Rig()
    rig.run(40)
    yield from (f"named value {message.name}" for message in rig.sent_of("NAMED_VALUE_FLOAT"))
    yield from (f"{word} is sent as {code}" for word, code in CODES.items())


def gateway_outputs(folder):
    site, modbus_port, bacnet_port = Site(folder), free_port(), free_port(socket.SOCK_DGRAM)
    with Mosquitto(folder).up() as broker, bacnet_peer() as (_, ask):
        site.configure(
            hourly_meter(slot=SLOT, demand_limit_kw=50),
            weather=[{"name": "temperature_c", "unit": "C", "source": PUSHED}],
            mqtt={"port": broker.port},
            modbus={"listen": f"127.0.0.1:{modbus_port}"},
            bacnet={"device_id": 4321, "address": "127.0.0.1/32", "port": bacnet_port},
        ).remember()
        with site.serving() as client:
            yield from _mqtt_topics(broker)
            yield from _controller_points(ask, f"127.0.0.1:{bacnet_port}", modbus_port)
            yield from _http_routes(client)


def _mqtt_topics(broker):
    yield f"mqtt edgecast/status says {broker.first_message('edgecast/status')}"
    yield from json_keys("mqtt edgecast/main/forecast ", json.loads(broker.first_message("edgecast/main/forecast")))
    device = json.loads(broker.first_message("homeassistant/device/+/config"))
    yield from json_keys("mqtt homeassistant/device/+/config ", device)
    yield from (f"Home Assistant entity {component['unique_id']}" for component in device["components"].values())


def _controller_points(ask, address, modbus_port):
    def read(target, name):
        return ask("read", address=address, objectId=target, property=name)

    registers = mbpoll("-p", modbus_port, "-t", "3:float", "-B", "-r", 64 * SLOT, "-c", 32, "127.0.0.1")
    for target in read({"type": DEVICE, "instance": 4321}, "OBJECT_LIST"):
        if target["type"] == ANALOG_VALUE:
            name, units, value = (read(target, key)[0] for key in ("OBJECT_NAME", "UNITS", "PRESENT_VALUE"))
            yield f"bacnet analog-value {target['instance']} is {name} in units {units}"
            index = target["instance"] - 100 * SLOT
            if 0 <= index < len(registers) and math.isclose(registers[index], value, rel_tol=1e-4):
                yield f"modbus input register {64 * SLOT + 2 * index} is {name}"


def _http_routes(client):
    bodies = {
        "/api/readings": {"name": "main", "value": 20, "time": NOW},
        "/api/weather": {"time": NOW, "temperature_c": 21},
    }
    for path in ("/", "/page.css", "/page.js", "/page.json", "/api/forecast", "/healthz", "/metrics", *bodies):
        answer = client.post(path, json=bodies[path]) if path in bodies else client.get(path)
        yield f"http {answer.request.method} {path} answers {answer.status_code}"
        if path.startswith(("/api/", "/healthz")):
            yield from json_keys(f"http {path} ", answer.json())
    metrics = client.get("/metrics").text
    yield from (f"metric {name} is a {kind}" for name, kind in re.findall(r"# TYPE (\S+) (\S+)", metrics))
    yield from (f"metric sample {sample}" for sample in re.findall(r"^(edgecast\S+) ", metrics, re.MULTILINE))
