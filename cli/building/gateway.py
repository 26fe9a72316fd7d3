"""`edgecast gateway`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...edge.backends import Backend
from ...edge.errors import EdgecastError
from ..options import EXISTING_FILE, backend_option

if TYPE_CHECKING:
    from ...firmware_bridge.gateway.config.document import GatewayConfig

_WITHOUT_CONFIG = ("--demo", "--discover")


@click.command()
@click.argument("config_path", metavar="[CONFIG]", required=False, type=EXISTING_FILE)
@click.option("--check", is_flag=True, help="Check that CONFIG will start, read each point once, and stop.")
@click.option("--demo", is_flag=True, help="Run on a simulated meter, with no CONFIG.")
@click.option("--http", "listen", metavar="HOST:PORT", help="Where to serve the page.  [default: 127.0.0.1:8080]")
@backend_option
@click.option(
    "--discover",
    "network",
    metavar="NETWORK[:PORT]",
    help="Print the BACnet meters of a subnet (192.168.1.0/24), or of one device or router, as tables for CONFIG.",
)
@click.option("--bbmd", is_flag=True, help="NETWORK is the address of a BBMD: ask all that it reaches.")
@click.option("--forget", metavar="POINT", help="Make a point's hours unknown, keeping a copy.")
@click.option("--rescale", type=(str, float), metavar="POINT FACTOR", help="Multiply a point's hours, keeping a copy.")
@click.option("--from", "start", metavar="TIME", help="Where those hours start, in local time.  [default: the first]")
@click.option("--to", "end", metavar="TIME", help="Where they end.  [default: the last complete one]")
@click.option("--undo", type=int, metavar="NUMBER", help="Bring back what a --forget or --rescale changed.")
def gateway(
    config_path: Path | None,
    check: bool,
    demo: bool,
    listen: str | None,
    backend: Backend,
    network: str | None,
    bbmd: bool,
    forget: str | None,
    rescale: tuple[str, float] | None,
    start: str | None,
    end: str | None,
    undo: int | None,
) -> None:
    """Read meters, keep their history, and publish the forecast over BACnet, Modbus, MQTT and HTTP.

    CONFIG is a TOML file; deploy/gateway.toml is a sample.

    Example: edgecast gateway --demo
    """
    jobs = {"--check": check or None, "--demo": demo or None, "--discover": network}
    jobs_on_hours = {"--forget": forget, "--rescale": rescale, "--undo": undo}
    _require_one_job([flag for flag, value in {**jobs, **jobs_on_hours}.items() if value is not None], config_path)
    if bbmd and network is None:
        raise click.UsageError("--bbmd goes with --discover")
    if (start or end) and forget is None and rescale is None:
        raise click.UsageError("--from and --to go with --forget or --rescale")

    from ...firmware_bridge.gateway.config.document import load_config
    from ...firmware_bridge.gateway.demo import serve_demo
    from ...firmware_bridge.gateway.discover import discover
    from ...firmware_bridge.gateway.engine import Gateway
    from ...firmware_bridge.gateway.history.corrections import correct_hours, undo_correction
    from ...firmware_bridge.gateway.service import run_until_signalled, serve

    if config_path is None:
        run_until_signalled(serve_demo(listen, backend) if network is None else discover(network, bbmd, click.echo))
        return
    config = load_config(config_path, listen)
    if check:
        _check(config, config_path, backend)
    elif forget is not None:
        click.echo(correct_hours(config, forget, None, start, end))
    elif rescale is not None:
        click.echo(correct_hours(config, *rescale, start, end))
    elif undo is not None:
        click.echo(undo_correction(config, undo))
    else:
        with closing(Gateway(config, backend)) as state:
            run_until_signalled(serve(state))


def _require_one_job(flags: list[str], config_path: Path | None) -> None:
    wants_config = not flags or any(flag not in _WITHOUT_CONFIG for flag in flags)
    if wants_config and config_path is None:
        raise click.UsageError("give a CONFIG file, such as deploy/gateway.toml, or try --demo without one")
    if len(flags) > 1:
        raise click.UsageError(f"{flags[0]} and {flags[1]} cannot be done at once")
    if config_path and not wants_config:
        raise click.UsageError(f"{flags[0]} takes no CONFIG file")


def _check(config: "GatewayConfig", path: Path, backend: Backend) -> None:
    from ...firmware_bridge.gateway.check import check_config

    findings = check_config(config, backend)
    for finding in findings:
        click.echo(f"{finding.verdict:8} {finding.subject}: {finding.detail}")
    if failed := [finding.subject for finding in findings if finding.verdict == "failed"]:
        raise EdgecastError(f"{path}: {len(failed)} of {len(findings)} checks failed, first {failed[0]!r}")
