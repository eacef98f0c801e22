"""`moonpool init`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from moonpool.errors import InputError

_OPEN_WATER = """format: 1
name: open water
# water: {density_kg_m3: 1000}                          # fresh water
# origin: {latitude_deg: 43.07, longitude_deg: 5.92}    # where east and north are zero
"""


def command(
    file: Annotated[Path, typer.Argument(help="The vehicle file to make.")] = Path("vehicle.yaml"),
    example: Annotated[
        str, typer.Option("--from", metavar="VEHICLE", help="A shipped name or a path.")
    ] = "bluerov2-heavy",
) -> None:
    """Start a vehicle file, and its site file, from an example.

    Example: moonpool init my-rov.yaml --from hylas
    """
    from moonpool.config.shipped import find
    from moonpool.config.text import read_text
    from moonpool.config.yaml_file import MAX_BYTES, dump_yaml, read_yaml

    source = find("vehicle", example)
    texts = {file: read_text(source, MAX_BYTES)}
    site, site_file = read_yaml(source).get("site"), file.parent / f"{file.stem}-site.yaml"
    line = dump_yaml({"site": site_file.name}).strip().strip("{}")
    if isinstance(site, str):
        texts[site_file] = read_text(find("site", site, source), MAX_BYTES)
        texts[file] = re.sub(r"(?m)^site:.*$", lambda _: line, texts[file])
    elif site is None:
        texts[file], named = re.subn(r"(?m)^(?=name:)", lambda _: f"{line}\n", texts[file])
        texts |= {site_file: _OPEN_WATER} if named else {}
    for path in texts:
        if path.exists():
            raise InputError(
                f"{path}: already exists, and is never overwritten. Choose a new name."
            )
    for path, text in texts.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Choose another folder.") from None
    print(f"wrote {' and '.join(map(str, texts))}. Edit, then run: moonpool check {file}")
