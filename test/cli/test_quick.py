"""What the quick commands load, and that they read their words as typer does."""

import functools
import importlib
import inspect
import os
import shlex
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from moonpool.cli.child import in_child
from moonpool.cli.plain import plain_arguments
from moonpool.config.shipped import find
from moonpool.errors import InputError, RunError


def loaded_by(*words, before=""):
    program = (
        f"import atexit, sys\n{before}\nfrom moonpool.cli.app import main\n"
        "atexit.register(lambda: print(*sys.modules))\nmain()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *words], capture_output=True, text=True, timeout=120
    )
    return set(done.stdout.splitlines()[-1].split())


def test_help_and_version_load_nothing_slow():
    assert not loaded_by("--help") & {"pydantic", "numpy", "moonpool.signals"}
    assert "typer" not in loaded_by("--version")


def test_a_request_loads_neither_the_settings_nor_the_message_library():
    asking = (
        "from moonpool.cli import operating\nfrom moonpool import signals as s\n"
        "from moonpool.ros.operator import decode, encode\n"
        "operating.request = lambda w, *_: decode(s.Request, encode(s.Request(1, 'a', w))).words"
    )
    loaded = loaded_by("goto", "--depth", "2", before=asking)
    assert "moonpool.cli.goto" in loaded
    assert not loaded & {"pydantic", "rosbags"}


def read_by_typer(command, words):
    found, app = {}, typer.Typer()
    app.command()(functools.wraps(command)(lambda **given: found.update(given)))
    assert CliRunner().invoke(app, words).exit_code == 0
    return found


def command_of(line):
    name, *words = shlex.split(line)
    return importlib.import_module(f"moonpool.cli.{name}").command, words


@pytest.mark.parametrize(
    "line",
    [
        "arm",
        "arm depth_heading --namespace rov --peers 127.0.0.1 --wait-s 0.1",
        "arm --wait-s 3600 mission",
        "disarm",
        "disarm --emergency",
        "disarm --reset --wait-s 2",
        "goto --east -1.5 --north 2 --depth 0 --altitude 1 --heading 270 --speed 0.2",
        "goto --depth 1 --depth 2",
    ],
)
def test_a_plain_line_means_what_typer_takes_it_to_mean(line):
    command, words = command_of(line)
    bound = inspect.signature(command).bind(**plain_arguments(command, words))
    bound.apply_defaults()
    assert repr(sorted(bound.arguments.items())) == repr(
        sorted(read_by_typer(command, words).items())
    )


@pytest.mark.parametrize(
    "line",
    [
        "arm --help",
        "arm position --help",
        "arm position mission",
        "arm --mode position",
        "arm --namespace --help",
        "disarm now",
        "disarm --emergenc",
        "disarm --wait-s 0",
        "disarm --wait-s 3601",
        "goto --depth",
        "goto --depth nan",
        "goto --depth 1,5",
        "goto --depth=1",
    ],
)
def test_any_other_line_is_left_to_typer(line):
    assert plain_arguments(*command_of(line)) is None


def test_the_launcher_loads_neither_numpy_nor_the_settings():
    loaded = loaded_by("launch", "--help", before="import moonpool.ros.launcher")
    assert "moonpool.ros.planned" in loaded
    assert not loaded & {"numpy", "moonpool.config.scenario"}


def test_a_child_gives_its_result_its_error_or_its_end():
    assert in_child(os.getpid) != os.getpid()
    assert in_child(lambda: bytes(1_000_000)) == bytes(1_000_000)
    with pytest.raises(InputError, match="no vehicle 'nothing'"):
        in_child(lambda: find("vehicle", "nothing"))
    with pytest.raises(RunError, match="status 3"):
        in_child(lambda: os._exit(3))
