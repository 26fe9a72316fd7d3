"""A gateway on a clock that the test sets, with a building whose load is easy to work out."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import tomli_w

from edgecast.firmware_bridge.gateway.config.document import load_config
from edgecast.firmware_bridge.gateway.engine import Gateway
from edgecast.firmware_bridge.gateway.service import serve
from support.peers import PATIENCE_S, eventually, free_port, is_listening

HOUR = 3600
DAY = 24 * HOUR
ROME = ZoneInfo("Europe/Rome")
PUSHED = {"protocol": "http"}


def at(text, zone=ROME):
    return int(datetime.fromisoformat(text).replace(tzinfo=zone).timestamp())


NOW = at("2025-06-11 07:00")  # a Wednesday


def office_kwh(start_s):
    local = datetime.fromtimestamp(start_s, ROME)
    working = local.weekday() < 5 and 8 <= local.hour < 18
    return 20.0 + local.hour % 3 + working * (60 - 4 * abs(local.hour - 13))


def hourly_meter(name="main", **keys):
    """It is pushed each hour's kWh when that hour ends."""
    return {"name": name, "unit": "kWh", "readings": "interval", "interval_s": HOUR, "source": PUSHED, **keys}


class Site:
    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "gateway.toml"
        self.port = free_port()
        self.now_s = NOW

    def configure(self, *meters, **tables):
        http = {"listen": f"127.0.0.1:{self.port}", **tables.pop("http", {})}
        meters = list(meters) or [hourly_meter()]
        self.path.write_text(tomli_w.dumps({"timezone": "Europe/Rome", "http": http, "meter": meters, **tables}))
        return self

    def open(self):
        return closing(Gateway(load_config(self.path), clock=lambda: self.now_s))

    def remember(self, name="main", days=15, kwh=office_kwh):
        """Give an hourly meter its readings up to now."""
        with self.open() as gateway:
            for start_s in range(self.now_s - days * DAY, self.now_s, HOUR):
                gateway.record(name, kwh(start_s), start_s + HOUR)
        return self

    def advance(self, gateway, hours, kwh=office_kwh, names=("main",)):
        """Live through some hours, with a reading at the end of each."""
        for _ in range(hours):
            self.now_s += HOUR
            for name in names:
                gateway.record(name, kwh(self.now_s - HOUR), self.now_s)
            list(gateway.update())

    def poll(self, gateway, values, step_s=900, name="main"):
        """Readings that take their time from the clock."""
        for value in values:
            gateway.record(name, value)
            self.now_s += step_s

    def client(self):
        return httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=PATIENCE_S, trust_env=False, verify=False)

    @contextmanager
    def serving(self):
        """Run the whole service on a thread, and yield an HTTP client of it."""
        stop = threading.Event()

        async def run():
            with self.open() as gateway:
                task = asyncio.create_task(serve(gateway))
                while not (stop.is_set() or task.done()):
                    await asyncio.sleep(0.05)
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task

        with ThreadPoolExecutor(1) as pool, self.client() as client:
            service = pool.submit(asyncio.run, run())
            try:
                eventually(lambda: service.result() if service.done() else is_listening(self.port))
                yield client
            finally:
                stop.set()
                service.result()


def source_of(client, name):
    """A meter's row in the page's table of sources."""
    return next(
        row for row in client.get("/page.json", params={"meter": name}).json()["sources"] if row["name"] == name
    )


def forecast_of(client, name="main"):
    return client.get("/api/forecast", params={"meter": name}).json()["meters"][0]
