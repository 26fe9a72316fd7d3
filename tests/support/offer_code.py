"""What this checkout offers to programs, read from its code: one fact to a line."""

import dataclasses
import inspect
from importlib import import_module

import click
import msgspec.inspect

from edgecast.cli.main import edgecast
from edgecast.firmware_bridge.daemon.config import DaemonConfig
from edgecast.firmware_bridge.gateway.config.document import GatewayConfig
from edgecast.trainer.config import Config
from edgecast.trainer.fitting.pipeline import complete_config
from edgecast.trainer.registry import ARCHITECTURES

# As docs/python-api.md lists them. None stands for the module's `__all__`.
PUBLIC_MODULES = {
    "edge": None,
    "edge.building": None,
    "edge.drone": None,
    "edge.network": None,
    "firmware_bridge.calendars": ["make_calendar"],
    "firmware_bridge.flights": None,
    "firmware_bridge.meters": None,
    "firmware_bridge.route_files": ["read_route"],
    "firmware_bridge.sites": ["read_site"],
}


def commands(command=edgecast, path="edgecast"):
    yield path
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    for parameter in command.params:
        is_argument = parameter in arguments
        names = [f"argument-{arguments.index(parameter)}"] if is_argument else parameter.opts + parameter.secondary_opts
        if parameter.required:
            yield f"{path} requires {names[0]}"
        for name in names:
            yield f"{path} {name}" + " VALUE" * (not is_argument and not parameter.is_flag)
            if parameter.multiple or parameter.nargs == -1:
                yield f"{path} {name} repeats"
            yield from (f"{path} {name}={choice}" for choice in getattr(parameter.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def python_names():
    for module_name, names in PUBLIC_MODULES.items():
        module = import_module(f"edgecast.{module_name}")
        for name in names or module.__all__:
            yield from _python_name(f"{module_name}.{name}", getattr(module, name))


def _python_name(path, thing):
    yield path
    if isinstance(thing, tuple):
        yield from (f"{path}[{index}] is {item}" for index, item in enumerate(thing))
    elif inspect.isroutine(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
        yield from _arguments(path, thing)
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for name in {*dir(thing), *fields}:
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                yield from _python_name(f"{path}.{name}", member if inspect.isroutine(member) else None)


def _arguments(path, function):
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for index, parameter in enumerate(parameters):
        yield f"{path}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{path}({parameter.name}) is at {index}"
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            yield f"{path} requires {parameter.name}"


def config_keys():
    for name, kind in {"daemon.toml": DaemonConfig, "gateway.toml": GatewayConfig, "train.toml": Config}.items():
        yield from _keys(name, msgspec.inspect.type_info(kind))
    for task, architectures in ARCHITECTURES.items():
        for architecture in architectures:
            config = complete_config(task, Config(architecture))
            for table, owner in (("training", task), ("data", task), ("model", f"{task}/{architecture}")):
                yield from (f"train.toml[{owner}].{table}.{key}" for key in getattr(config, table))


def _keys(path, kind):
    yield path
    if isinstance(kind, msgspec.inspect.StructType):
        path += f"[{kind.tag_field}={kind.tag}]" if kind.tag else ""
        yield path
        for field in kind.fields:
            if field.required:
                yield f"{path} requires {field.encode_name}"
            yield from _keys(f"{path}.{field.encode_name}", field.type)
    yield from (f"{path}={value}" for value in getattr(kind, "values", ()))
    inner = [getattr(kind, name) for name in ("type", "item_type", "value_type") if hasattr(kind, name)]
    for member in [*getattr(kind, "types", ()), *inner]:
        yield from _keys(path, member)
