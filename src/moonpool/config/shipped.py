"""Finds files by path or by shipped name. It loads quickly, for the sake of `disarm`."""

import difflib
from functools import cache
from pathlib import Path

from moonpool.errors import InputError


@cache
def shipped() -> Path:
    """The folder of shipped files, in a checkout or in a pip or colcon install."""
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / "share" / "moonpool" / "config", parent / "config"):
            if (folder / "scenarios").is_dir():
                return folder
    raise InputError("the shipped configuration files are missing. Reinstall moonpool.")


def shipped_names(kind: str) -> list[str]:
    """The names of the shipped files of a kind: `vehicle`, `site` or `scenario`."""
    return sorted(path.stem for path in (shipped() / f"{kind}s").glob("*.yaml"))


def find(kind: str, name: str | Path, beside: Path | None = None) -> Path:
    """The file meant by a path or a shipped name. A path in a file is relative to that file."""
    path = (beside.parent if beside else Path()) / Path(name).expanduser()
    if path.is_file():
        return path
    names = shipped_names(kind)
    if name in names:
        return shipped() / f"{kind}s" / f"{name}.yaml"
    close = difflib.get_close_matches(str(name), names, n=1)
    fix = f"Did you mean '{close[0]}'?" if close else f"Give a path, or one of {', '.join(names)}."
    raise InputError(f"{f'{beside}: {kind}: ' if beside else ''}no {kind} '{name}'. {fix}")
