"""`moonpool decode`: a captured serial log as JSON lines."""

import json
import os
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moonpool.errors import InputError, RunError

if TYPE_CHECKING:
    from moonpool.devices.capture import Tally

_CHUNK_BYTES = 65_536


class Protocol(str, Enum):
    """What can be decoded."""

    SHARPS = "sharps"
    MICROMODEM = "micromodem"
    NM3 = "nm3"
    PSIMSSB = "psimssb"
    HEADING = "heading"
    PIPS = "pips"
    DVL = "dvl-a50"


def command(
    protocol: Annotated[
        Protocol, typer.Argument(metavar="PROTOCOL", help="What the device speaks.")
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The capture; - is standard input.")],
    density: Annotated[float, typer.Option(help="For pips: the water's, in kg/m³.")] = 1025.0,
    tare: Annotated[float, typer.Option(help="For pips: the depth shown in air, in m.")] = 0.0,
    allow_no_checksum: Annotated[
        bool,
        typer.Option("--allow-no-checksum", help="For heading and pips: take lines with none."),
    ] = False,
    prefix: Annotated[
        bool, typer.Option("--prefix", help="Add each line's prefix, such as a logger's time.")
    ] = False,
) -> None:
    """Print a captured serial log as JSON lines.

    Each accepted measurement is one object. Lines may start with a logger's prefix. Rejected lines
    are counted, with reasons, on standard error.

    Example: moonpool decode heading gyro.log > heading.jsonl
    """
    from moonpool.devices.capture import Options, Tally, measurements

    if not 900 <= density <= 1300:
        raise InputError(f"--density: {density:g} is not that of water. Give 900 to 1300 kg/m³.")
    if not -100 <= tare <= 100:
        raise InputError(f"--tare: {tare:g} is not allowed. Give -100 to 100 m.")
    options, tally = Options(density, tare, not allow_no_checksum, prefix), Tally()
    try:
        for measurement in measurements(protocol.value, _chunks(file), options, tally):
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


def _summarise(file: Path, protocol: Protocol, tally: "Tally") -> None:
    counts = f"{tally.accepted} accepted, {tally.rejected.total()} rejected"
    lines = [f"{file}: {counts}" + (f", {tally.skipped} other" if tally.skipped else "")]
    for reason, count in tally.rejected.most_common():
        lines.append(f"  {count} {reason}, such as {repr(tally.examples[reason][:80])[1:]}")
    print("\n".join(lines), file=sys.stderr)
    if not tally.accepted:
        raise RunError(f"no {protocol.value} measurement. Check the protocol and the baud rate.")
