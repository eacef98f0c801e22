"""Model files: this project's YAML, or MoorDyn input."""

from pathlib import Path

from numpy.typing import ArrayLike

from moonpool.config.cable import TetherModel
from moonpool.config.schema import validate
from moonpool.config.text import read_text
from moonpool.config.yaml_file import MAX_BYTES, read_yaml
from moonpool.tether.line import Tether
from moonpool.tether.moordyn.lines import parse_moordyn
from moonpool.tether.moordyn.sections import is_moordyn


def read_model(path: Path | str) -> TetherModel:
    """The model in a file. Its content, not its name, says which format it has."""
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    if is_moordyn(text):
        return parse_moordyn(text, str(path))
    return validate(TetherModel, read_yaml(path), str(path))


def start(model: TetherModel, top_m: ArrayLike) -> Tether:
    """A model's cable, at rest in equilibrium below `top_m`."""
    far = model.end_body if model.anchor_m is None else model.anchor_m
    return Tether(model.cable, top_m, far, water=model.water, solver=model.solver)
