"""The loop around a Gateway: it starts the polls and listeners, and hands each new outlook to the outputs."""

import asyncio
import logging
import signal
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from itertools import product
from typing import Any

from ..systemd import ServiceNotifier
from ..web.server import WebServer
from .engine import Gateway
from .forecasts.outlook import Outlook, controller_points
from .inputs.polling import Poller, rounds
from .inputs.weather_service import poll_weather
from .outputs.mqtt_topics import MqttLink
from .protocols.bacnet.device import BacnetDevice
from .protocols.modbus import ModbusOutput
from .web.routes import make_app

log = logging.getLogger(__name__)

TICK_S = 1.0

Job = Coroutine[Any, Any, None]
Publisher = Callable[[Outlook], None]


def run_until_signalled(job: Job) -> None:
    """SIGINT and SIGTERM end the job in good order."""

    async def run() -> None:
        task, loop = asyncio.ensure_future(job), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(run())


async def serve(gateway: Gateway, *other_loops: Callable[[], Job]) -> None:
    """Run until cancelled."""
    config = gateway.config
    points = controller_points(config.forecast_hours)
    publishers: list[Publisher] = []
    loops, notifier = list(other_loops), ServiceNotifier()
    for _ in gateway.update():  # no listener opens before it has a forecast to give
        pass
    async with AsyncExitStack() as stack:
        bacnet = mqtt = None
        if config.bacnet:
            bacnet = stack.enter_context(closing(BacnetDevice(config.bacnet, config.slots, points)))
            publishers.append(bacnet.publish)
            loops.append(bacnet.announce)
        if config.modbus:
            modbus = ModbusOutput(config.modbus.endpoint, config.slots)
            await modbus.start()
            stack.push_async_callback(modbus.stop)
            publishers.append(modbus.publish)
        if config.mqtt:
            mqtt = MqttLink(config.mqtt, gateway)
            stack.callback(mqtt.broker.close)
            publishers.append(mqtt.publish)
            loops.append(mqtt.run)
        if config.weather_forecast:
            loops.append(partial(poll_weather, config.weather_forecast, gateway))
        app = make_app(gateway, config.http.token(), [link for link in (bacnet, mqtt and mqtt.broker) if link])
        web = WebServer(app, config.http.endpoint, "`http.listen` or --http")
        stack.push_async_callback(web.stop)
        poller = stack.enter_context(closing(Poller(bacnet)))
        loops += [partial(poller.run, one, gateway) for one in rounds(config.points)]
        loops.append(partial(_publish_forever, gateway, publishers, notifier))

        for outlook, publish in product(gateway.outlooks.values(), publishers):
            publish(outlook)
        gateway.store.set_record("ports", config.ports)  # so that --check knows which are ours
        gateway.store.save()
        log.info("serving %s", web.url)
        notifier.ready()
        stack.callback(notifier.stopping)
        tasks = [asyncio.create_task(loop()) for loop in loops]
        for task in tasks:
            stack.callback(task.cancel)
        await asyncio.gather(*tasks)  # a loop that fails ends the process, and the service manager restarts it


async def _publish_forever(gateway: Gateway, publishers: list[Publisher], notifier: ServiceNotifier) -> None:
    while True:
        for outlook in gateway.update():
            for publish in publishers:
                publish(outlook)
            await asyncio.sleep(0)  # a thousand forecasts must not hold up a poll
        gateway.store.save()
        notifier.alive()
        await asyncio.sleep(TICK_S)
