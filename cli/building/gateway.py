"""`edgecast gateway`."""

from contextlib import closing
from pathlib import Path

import click

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, backend_option


@click.command()
@click.argument("config_path", metavar="[CONFIG]", required=False, type=EXISTING_FILE)
@click.option("--check", is_flag=True, help="Check CONFIG, read each point once, and stop.")
@click.option("--demo", is_flag=True, help="Run on a simulated meter, with no CONFIG.")
@click.option("--http", "listen", metavar="HOST:PORT", help="Where to serve the page.  [default: 127.0.0.1:8080]")
@backend_option
def gateway(config_path: Path | None, check: bool, demo: bool, listen: str | None, backend: Backend) -> None:
    """Read meters, keep their history, and publish the forecast over BACnet, Modbus, MQTT and HTTP.

    CONFIG is a TOML file; deploy/gateway.toml is a sample.

    Example: edgecast gateway --demo
    """
    if demo == (config_path is not None) or (demo and check):
        raise click.UsageError("give a CONFIG file, such as deploy/gateway.toml, or try --demo without one")

    from ...firmware_bridge.gateway.check import check_config
    from ...firmware_bridge.gateway.config.document import load_config
    from ...firmware_bridge.gateway.demo import serve_demo
    from ...firmware_bridge.gateway.engine import Gateway
    from ...firmware_bridge.gateway.service import run_until_signalled, serve

    if config_path is None:
        run_until_signalled(serve_demo(listen, backend))
    elif check:
        findings = check_config(load_config(config_path, listen), backend)
        for finding in findings:
            click.echo(f"{finding.verdict:8} {finding.subject}: {finding.detail}")
        if failed := [finding.subject for finding in findings if finding.verdict == "failed"]:
            raise EdgecastError(f"{config_path}: {len(failed)} of {len(findings)} checks failed, first {failed[0]!r}")
    else:
        with closing(Gateway(load_config(config_path, listen), backend)) as state:
            run_until_signalled(serve(state))
