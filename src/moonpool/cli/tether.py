"""`moonpool tether`: a cable alone."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from moonpool.config.cable import TetherModel
    from moonpool.tables.table import Table
    from moonpool.tether import Response, Tether

COLUMNS = ("time_s", "end_x_m", "end_y_m", "end_z_m", "top_tension_n")
SHAPE_COLUMNS = ("from_end_m", "x_m", "y_m", "z_m")
MAX_SPEED_MPS = 50.0
ROWS_AT_ONCE = 20
"""The solver returns after this many rows, so that progress shows and Ctrl-C works."""


def command(
    model: Annotated[
        Path,
        typer.Argument(
            metavar="MODEL", help="A YAML model, a MoorDyn input file, or a shipped name."
        ),
    ],
    top: Annotated[
        Path,
        typer.Option(
            metavar="CSV", help="The top's track: time_s,x_m,y_m,z_m, and length_m for a winch."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="CSV", help="Gets the far end's track and the top tension.")
    ],
    shape: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Gets the cable's shape at the last time.")
    ] = None,
) -> None:
    """Simulate a cable alone, from rest, while its top follows a track.

    \b
    Example:
      moonpool tether mangus --top config/tethers/move.csv --out end.csv
    """
    import numpy as np

    from moonpool.cli.showing import progress_bar
    from moonpool.config.output import check_outputs
    from moonpool.config.shipped import find
    from moonpool.tables.table import write_table
    from moonpool.tether import read_model, start

    model = model if model.exists() else find("tether", str(model))
    check_outputs([out, shape], [model, top])
    settings = read_model(model)
    track = _read_track(top, settings)
    if "length_m" in track:
        cable = settings.cable.model_copy(update={"paid_out_m": float(track["length_m"][0])})
        settings = settings.model_copy(update={"cable": cable})
    tether = start(settings, track.stack("x_m", "y_m", "z_m")[0])
    _check_lengths(track, tether)
    with progress_bar("cable", len(track)) as show:
        parts = list(_run(tether, track, show))
    rows = np.vstack(
        [np.c_[p.time_s, p.end_m, p.top_tension_n][i > 0 :] for i, p in enumerate(parts)]
    )
    write_table(out, COLUMNS, rows.tolist())
    if shape:
        write_table(shape, SHAPE_COLUMNS, np.c_[tether.arcs_m, tether.shape_m].tolist())
    print(
        f"{out}: {len(rows)} rows; top tension {rows[:, 4].min():.5g} to {rows[:, 4].max():.5g} N"
    )
    for warning in tether.warnings():
        print(f"warning: {warning}", file=sys.stderr)


def _read_track(path: Path, settings: "TetherModel") -> "Table":
    import numpy as np

    from moonpool.config.cable import MAX_COORDINATE_M, MAX_DURATION_S
    from moonpool.tables.table import read_table

    track = read_table(path, ("time_s", "x_m", "y_m", "z_m", "length_m"), optional={"length_m"})
    cable_m, seabed = settings.cable.length_m, settings.water.seabed
    times, places = track["time_s"], track.stack("x_m", "y_m", "z_m")
    lengths = track["length_m"] if "length_m" in track else np.full(len(track), cable_m)
    gaps = np.diff(times, prepend=-np.inf)
    moves = np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1)
    moves = np.maximum(moves, abs(np.diff(lengths, prepend=lengths[0])))
    faults = {
        "this time is repeated. Give each time once.": gaps < 1e-9,
        f"the track lasts over the limit of {MAX_DURATION_S:g} s. Give time_s in seconds.": (
            times - times[0] > MAX_DURATION_S
        ),
        f"the position is beyond the limit of {MAX_COORDINATE_M:g} m. Move the origin.": (
            abs(places).max(axis=1) > MAX_COORDINATE_M
        ),
        "the top is below the seabed. Raise z_m, which is positive upwards.": (
            places[:, 2] < -(seabed.depth_m if seabed else np.inf)
        ),
        f"length_m must be above 0 and within the model's {cable_m:g} m of cable.": (
            (lengths <= 0) | (lengths > cable_m * (1 + 1e-9))
        ),
        f"the top or the winch jumps here, at over {MAX_SPEED_MPS:g} m/s. Correct the row.": (
            moves > MAX_SPEED_MPS * gaps
        ),
    }
    for message, wrong in faults.items():
        if wrong.any():
            raise track.error(int(wrong.argmax()), message)
    return track


def _check_lengths(track: "Table", tether: "Tether") -> None:
    shortest = tether.length_limits_m[0]
    if "length_m" in track and track["length_m"].min() < shortest:
        raise track.error(
            int(track["length_m"].argmin()),
            f"length_m is under the {shortest:g} m that this mesh can be hauled in to. "
            "Give the first section shorter segments.",
        )


def _run(tether: "Tether", track: "Table", show: Callable[[float], None]) -> Iterator["Response"]:
    """The track in pieces, each of which begins with the last row of the one before."""
    places = track.stack("x_m", "y_m", "z_m")
    for first in range(0, max(len(track) - 1, 1), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE + 1)
        lengths = track["length_m"][rows] if "length_m" in track else None
        yield tether.run(track["time_s"][rows], places[rows], length_m=lengths)
        show(first + ROWS_AT_ONCE)
