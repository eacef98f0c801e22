"""All that users script against, as sorted lines. Run this file to print them.

`interface.txt` holds the lines of the releases so far. A release adds its own, and none is removed.
"""

import enum
import importlib
import inspect
from typing import get_args

import typer

from moonpool import topics
from moonpool.cli.app import build
from moonpool.config.live import live_settings
from moonpool.config.scenario import Scenario, SiteFile, VehicleFile
from moonpool.config.schema import Settings, fields_of, models_in
from moonpool.messages.codec import type_name
from moonpool.ros.arguments import Arguments
from moonpool.scenarios import load_scenario

WHOLE_MODULES = ("signals", "frames", "errors", "config.cable", "tether", "plugin")
SINGLE_NAMES = {"scenarios": "load_scenario", "simulation": "simulate"}


def commands(command, path="moonpool"):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    yield from (f"command {path} argument {place}" for place in range(len(arguments)))
    for option in (p for p in command.params if p.param_type_name == "option"):
        yield from (f"command {path} {flag}" for flag in option.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield f"command {path} {name}"
        yield from commands(inner, f"{path} {name}")


def keys(model, path):
    if "port" in fields_of(model):
        path += "[{}]".format(*get_args(fields_of(model)["kind"].annotation))
    for name, field in fields_of(model).items():
        yield f"key {path}.{name}"
        for inner in models_in(field.annotation):
            yield from keys(inner, f"{path}.{name}")


def callable_lines(name, function):
    """Each parameter with its place, so that a new one may follow the others."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_"):
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            yield f"python {name}({where}: {parameter.name})"
            if parameter.default is not parameter.empty:
                yield f"python {name}({parameter.name} is optional)"


def python_lines(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing):
        yield from callable_lines(name, thing)
    elif isinstance(thing, enum.EnumMeta):
        yield from (f"python {name}.{member.name} = {member.value}" for member in thing)
    elif inspect.isclass(thing) and not get_args(thing) and not issubclass(thing, Exception):
        if issubclass(thing, Settings):
            yield from (f"python {name}(keyword: {key})" for key in fields_of(thing))
        else:
            yield from callable_lines(name, thing)
        for inner in vars(thing):
            if not inner.startswith(("_", "model_")) and inner not in vars(Settings):
                yield from python_lines(f"{name}.{inner}", getattr(thing, inner))


def public_names():
    for path in (*WHOLE_MODULES, *SINGLE_NAMES):
        if not importlib.util.find_spec(f"moonpool.{path}"):
            continue
        module = importlib.import_module(f"moonpool.{path}")
        source = inspect.getsource(module)
        own = [
            n for n in vars(module) if any(f"\n{w}{n}" in source for w in ("", "def ", "class "))
        ]
        names = [SINGLE_NAMES[path]] if path in SINGLE_NAMES else getattr(module, "__all__", own)
        for name in (name for name in names if not name.startswith("_")):
            yield from python_lines(f"moonpool.{path}.{name}", getattr(module, name))


def interface():
    lines = [*commands(typer.main.get_command(build())), *public_names()]
    lines += (f"launch {name}" for name in Arguments.model_fields)
    lines += keys(Scenario, "scenario")
    lines += (f"key vehicle.{name}" for name in fields_of(VehicleFile))
    lines += (f"key site.{name}" for name in fields_of(SiteFile))
    for name, row in topics.table().items():
        lines.append(f"topic {name} {type_name(row.signal)} {row.delivery.name}")
    for preset in ("default", "morrison-full"):
        scenario = load_scenario("hylas-hover", {"control.preset": preset})
        lines += (f"parameter {preset} {name}" for name in live_settings(scenario))
    return sorted(set(lines))


if __name__ == "__main__":
    print("\n".join(interface()))
