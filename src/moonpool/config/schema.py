"""The base of every settings model, and errors that name the file, the key and the fix."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from moonpool import components
from moonpool.errors import InputError

Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Triple = tuple[float, float, float]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=64)]
"""A name that can be part of a topic or a column."""

Key = tuple[str | int, ...]


class Settings(BaseModel):
    """Frozen, finite and closed to unknown keys. A field's docstring is its manual entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    fixed: ClassVar[tuple[str, ...]] = ()
    """The keys that cannot change while running, as they shape the wiring or the gains."""


def skip_descriptions() -> None:
    """Leave the fields of models defined from now on undescribed, which makes a run start sooner.

    Only the manual and `ros2 launch --show-args` read the descriptions.
    """
    for base in (Settings, Extensible):
        base.model_config["use_attribute_docstrings"] = False


class Extensible(Settings):
    """Settings to which components add keys. One that is left out reads as its default."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def added(cls) -> dict[str, tuple[Any, FieldInfo]]:
        """The type and the field of each key that the registered components add."""
        raise NotImplementedError

    @classmethod
    def implied(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Added keys to store even if they are left out."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _validate_added(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = cls.implied(data) | {k: v for k, v in data.items() if k not in cls.model_fields}
        valid = _added_model(cls).model_validate(given)
        return data | {key: getattr(valid, key) for key in given}

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in (given := self.__pydantic_extra__ or {}):
                return given[name]
            if name in (defaults := _defaults(_added_model(type(self)))):
                return defaults[name]
        return super().__getattr__(name)  # type: ignore[misc]


_ADDED: dict[tuple[type, int], type[Settings]] = {}


def _added_model(model: type[Extensible]) -> type[Settings]:
    """The added keys alone. It is made again when more components have been registered."""
    key = model, components.count()
    if key not in _ADDED:
        fields: dict[str, Any] = model.added()
        _ADDED[key] = create_model(model.__name__, __base__=Settings, **fields)
    return _ADDED[key]


@cache
def _defaults(model: type[Settings]) -> dict[str, Any]:
    """Blocks ask on every tick whether a sensor is fitted."""
    return {key: f.get_default(call_default_factory=True) for key, f in model.model_fields.items()}


@dataclass(frozen=True)
class OneOf:
    """In `Annotated`: the value is the settings of a component of this kind."""

    kind: str


def component_name(kind: str, *others: str) -> AfterValidator:
    """In `Annotated`: the text names a component of this kind, or is one of `others`."""
    return AfterValidator(lambda name: name if name in others else components.find(kind, name).name)


Model = TypeVar("Model", bound=Settings)


def validate(model: type[Model], data: Any, source: str | Callable[[Key], str]) -> Model:
    """Build `model`. `source` is the file's name, or gives it for the key that is wrong.

    A validator's `ValueError` should say what is wrong and how to mend it.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the better message.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        where = source if isinstance(source, str) else source(first["loc"])
        parts = (where, dotted(first["loc"]), _explain(model, first))
        raise InputError(": ".join(part for part in parts if part)) from None


def require_unique(names: Iterable[str]) -> None:
    """For validators: refuse a name that is used twice."""
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"'{name}' is used twice. Change or remove one.")
        seen.add(name)


def dotted(key: Key) -> str:
    """A key as `--set` writes it."""
    return ".".join(str(part) for part in key)


def models_in(annotation: Any) -> Iterator[type[Settings]]:
    """The settings models that a field's type mentions."""
    if get_origin(annotation) is Annotated:
        for kind in (mark.kind for mark in annotation.__metadata__ if isinstance(mark, OneOf)):
            yield from (component.settings for component in components.registered(kind))
            return
    if not get_args(annotation) and isinstance(annotation, type):
        if issubclass(annotation, Settings):
            yield annotation
        return
    for argument in get_args(annotation):
        yield from models_in(argument)


def fields_of(model: type[Settings]) -> dict[str, FieldInfo]:
    """Every key that a model takes."""
    added = _added_model(model).model_fields if issubclass(model, Extensible) else {}
    return {**model.model_fields, **added}


def _explain(model: type[Settings], error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        known = sorted({name for m in _models_at(model, error["loc"]) for name in fields_of(m)})
        close = difflib.get_close_matches(str(error["loc"][-1]).lower(), known, n=1)
        fix = f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."
        is_open = any(issubclass(m, Extensible) for m in _models_at(model, error["loc"]))
        return f"unknown key. {fix}" + f" {components.HINT}" * (is_open and not close)
    if error["type"] == "missing":
        return "missing. Add it."
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    wanted = error["msg"].replace("Input should", "It should")
    if error["type"] == "model_type":
        wanted = "It should be a mapping of keys to values"
    return f"{error['input']!r:.60} is not allowed. {wanted}."


def _models_at(model: type[Settings], key: Key) -> list[type[Settings]]:
    """The models that may hold the last part of a key."""
    models = [model]
    for part in key[:-1]:
        fields = [fields_of(m)[str(part)] for m in models if part in fields_of(m)]
        models = [inner for f in fields for inner in models_in(f.annotation)] or models
    return models
