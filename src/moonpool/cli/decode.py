"""`moonpool decode`: a captured serial log as JSON lines."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.devices.tools.capture import Tally

_CHUNK_BYTES = 65_536


def command(
    protocol: Annotated[
        str,
        typer.Argument(
            metavar="PROTOCOL", help="The device's kind, as `moonpool components` lists it."
        ),
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The capture; - is standard input.")],
    density: Annotated[float, typer.Option(help="For pips: the water's, in kg/m³.")] = 1025.0,
    tare: Annotated[float, typer.Option(help="For pips: the depth shown in air, in m.")] = 0.0,
    variation: Annotated[
        float, typer.Option(help="For magnetic headings: the variation in degrees, east positive.")
    ] = 0.0,
    allow_no_checksum: Annotated[
        bool,
        typer.Option("--allow-no-checksum", help="Take NMEA sentences that have none."),
    ] = False,
    prefix: Annotated[
        bool, typer.Option("--prefix", help="Add each line's prefix, such as a logger's time.")
    ] = False,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Load components from a file.")
    ] = None,
) -> None:
    """Print a captured serial log as JSON lines.

    Each accepted measurement is one object. Lines may start with a logger's prefix. Rejected lines
    are counted, with reasons, on standard error.

    Example: moonpool decode heading gyro.log > heading.jsonl
    """
    from moonpool.components import load_plugins
    from moonpool.devices.component import DecodeOptions
    from moonpool.devices.tools.capture import Tally, measurements

    load_plugins(plugin or ())
    if not 900 <= density <= 1300:
        raise InputError(f"--density: {density:g} is not that of water. Give 900 to 1300 kg/m³.")
    if not -100 <= tare <= 100:
        raise InputError(f"--tare: {tare:g} is not allowed. Give -100 to 100 m.")
    if not -180 <= variation <= 180:
        raise InputError(f"--variation: {variation:g} is not allowed. Give -180 to 180 degrees.")
    options = DecodeOptions(density, tare, not allow_no_checksum, prefix, variation)
    tally = Tally()
    try:
        for measurement in measurements(protocol, _chunks(file), options, tally):
            print(json.dumps(measurement))
        sys.stdout.flush()
    except BrokenPipeError:  # As under `| head`. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    _summarise(file, protocol, tally)


def _chunks(file: Path) -> Iterator[bytes]:
    try:
        stream = sys.stdin.buffer if str(file) == "-" else file.open("rb")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Check the path.") from None
    with stream:
        while chunk := os.read(stream.fileno(), _CHUNK_BYTES):
            yield chunk
            sys.stdout.flush()


def _summarise(file: Path, protocol: str, tally: "Tally") -> None:
    counts = f"{tally.accepted} accepted, {tally.rejected.total()} rejected"
    lines = [f"{file}: {counts}" + (f", {tally.skipped} other" if tally.skipped else "")]
    for reason, count in tally.rejected.most_common():
        lines.append(f"  {count} {reason}, such as {repr(tally.examples[reason][:80])[1:]}")
    print("\n".join(lines), file=sys.stderr)
    if not tally.accepted:
        raise RunError(f"no {protocol} measurement. Check the protocol and the baud rate.")
