"""The entry point: finds a command, and turns every expected failure into one line."""

import logging
import os
import sys
from importlib import import_module
from typing import NoReturn

import click

from ..edge.errors import EdgecastError

# Each module defines a command of the same name. Only the one asked for is imported.
COMMAND_MODULES = {
    "demo": "demo",
    "inspect": "inspect",
    "replay": "drone.replay",
    "daemon": "drone.daemon",
    "plan": "drone.plan",
    "simulate": "drone.simulate",
    "forecast": "forecast",
    "backtest": "building.backtest",
    "gateway": "building.gateway",
    "train": "train",
    "export": "export",
    "evaluate": "evaluate",
    "compare": "compare",
    "tune": "tune",
    "engine": "engine",
    "bench": "bench",
}
EXTRA_MODULES = {
    "drone": ("pymavlink", "pyulog", "serial", "starlette", "uvicorn"),
    "building": ("charset_normalizer", "holidays", "python_calamine"),
    "gateway": ("bacpypes3", "paho", "prometheus_client", "pymodbus", "starlette", "uvicorn"),
    "plot": ("matplotlib",),
    "train": ("onnx", "optuna", "pandas", "rich", "safetensors", "sklearn", "tomli_w", "torch"),
    "tensorrt": ("cuda", "tensorrt"),
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMAND_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMAND_MODULES:
            return None
        command: click.Command = getattr(import_module(f".{COMMAND_MODULES[cmd_name]}", __package__), cmd_name)
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="edgecast-energy")
def edgecast() -> None:
    """Energy forecasts on the device that needs them: drone range and building load.

    Example: edgecast demo
    """


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        try:
            click.echo(prefix + record.getMessage(), err=True)
        except OSError:  # a full disk under the log must not stop a daemon
            return


def main(arguments: list[str] | None = None) -> None:
    log = logging.getLogger("edgecast")
    log.handlers, log.propagate = [_StderrHandler()], False
    log.setLevel(logging.INFO)
    try:
        exit_code = edgecast.main(arguments, "edgecast", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except EdgecastError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        if extras := [f'".[{extra}]"' for extra, modules in EXTRA_MODULES.items() if missing in modules]:
            _fail(f"this needs {missing}: in the edgecast checkout, run pip install {' or '.join(extras)}")
        raise
    except OSError as error:
        _fail(f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else str(error))
    if exit_code:
        sys.exit(exit_code)


def _fail(message: str, exit_code: int = 1) -> NoReturn:
    click.echo(f"error: {' '.join(message.splitlines())}", err=True)
    sys.exit(exit_code)
