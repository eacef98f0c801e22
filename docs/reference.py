"""Writes the reference pages from the schema and the registry: `make docs`."""

import json
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from moonpool import components, topics
from moonpool.config.scenario import Scenario
from moonpool.config.schema import Settings, fields_of, models_in
from moonpool.messages.codec import type_name

UNITS = {
    "_kg_m3": "kg/m³", "_kg_m2": "kg m²", "_kg_m": "kg/m", "_kg": "kg", "_mps2": "m/s²",
    "_mps": "m/s", "_deg_s2": "°/s²", "_deg_s": "°/s", "_rad_s": "rad/s", "_per_s": "1/s",
    "_n_s": "N s", "_n_m2": "N m²", "_n_m": "N m", "_nm": "N m", "_m3": "m³", "_m2": "m²",
    "_m": "m", "_s": "s", "_n": "N", "_hz": "Hz", "_deg": "°", "_us": "µs", "_ms": "ms",
    "_v": "V", "_a": "A",
}  # fmt: skip
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}

CONFIGURATION = """# Configuration

`make docs` writes this page from the schema.

A **scenario** file holds the top-level keys below. A **vehicle** file holds the keys of `vehicle`,
and may add `format`, `site`, `control`, `safety`, `devices` and `topics`, which a scenario's own
sections override key by key. A **site** file holds `format` and the keys of `site`. A path in a
file is relative to that file. A run's `config.yaml` is a scenario with all of this filled in.

`--set KEY=VALUE`, a launch argument `KEY:=VALUE`, or a dotted top-level key in a scenario replaces
one value: `plant.scale.mass=1.2`, `vehicle.thrusters.0.name=left`. Lists count from 0 there.
Setting a device to `null` removes it.

Files are YAML 1.2 in UTF-8, UTF-16 or UTF-32, of at most 1 MB and 100,000 values. Unknown and
repeated keys are refused. Every file's `format` is 1, and may be left out.
"""
COMPONENTS = """# Components

`make docs` writes this page from the registry. `moonpool components` also lists your plug-ins.

A sensor is a key of `vehicle.sensors`, and a device is a `kind` under `devices`. The others are
values of `control.law`, `control.estimator`, `control.preset` and `deep.controller`.

| kind | name | what |
|---|---|---|
"""

TOPICS = """# Topics and frames

`make docs` writes this page from the topic table.

Units are SI. `map` is east-north-up with z = 0 at the surface, and `base_link` is forward-left-up
at the centre of gravity (REP 103). Yaw is 0 at east and grows counter-clockwise, so yaw 30° is
compass 060°. Covariances are row-major. `map` can jump when the observer is reset.

A stamp is the stack time at which the message was true: the monotonic clock plus an offset fixed at
launch, or `/clock` in simulation. Names are relative to the run's namespace. In a bag they are
stored as `/NAME`. Named numbers travel as `JointState`, with their values in `position`.

Subscriptions use the delivery below. Publishers offer reliable delivery, so any tool can listen.
"""
OTHER_TOPICS = """
| topic | type | what |
|---|---|---|
| `serial/DEVICE/rx`, `…/tx` | `std_msgs/UInt8MultiArray` | Raw serial traffic; in the bag only. |
| `serial/DEVICE/link` | `diagnostic_msgs/DiagnosticArray` | A port's state; in the bag only. |
| `sea/…` | as the topic that follows | Between plant and emulators in hil; in the bag only. |
| `drone/…` | as the topic that follows | The same for the drone that [tows](towing.md). |
| `recorded/…` | as the topic that follows | In a replay, what the recording held. |
| `journal` | `std_msgs/UInt8MultiArray` | Every call of every block: see [replay](replay.md). |
| `markers` | `visualization_msgs/MarkerArray` | Net, vehicle and set-point, for RViz. |
| `settings`, `clock/progress`, `clock/turn` | | Between the nodes; not for other programs. |
| `/diagnostics` | `diagnostic_msgs/DiagnosticArray` | `health` and `status`, named by namespace. |
| `/tf` | `tf2_msgs/TFMessage` | `map` to `NAMESPACE/base_link`, where `tf2_msgs` is installed. |
| `/clock` | `rosgraph_msgs/Clock` | In sim and replay. |
"""


def allowed(kind: Any, metadata: list[Any]) -> Iterator[str]:
    """Bounds and choices, however deep they lie in a type."""
    for rule in metadata:
        yield from allowed(None, getattr(rule, "metadata", []))
        yield from (
            f"{sign} {getattr(rule, n):g}"
            for n, sign in BOUNDS.items()
            if abs(getattr(rule, n, 1e15)) < 1e15
        )
    if get_origin(kind) is Annotated:
        yield from allowed(get_args(kind)[0], list(get_args(kind)[1:]))
    elif get_origin(kind) is Literal:
        yield from (f"`{choice}`" for choice in get_args(kind))
    elif isinstance(kind, type) and not get_args(kind) and issubclass(kind, Enum):
        yield from (f"`{choice.value}`" for choice in kind)
    else:
        for part in get_args(kind):
            yield from allowed(part, []) if part is not NoneType else ()


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "" if "otherwise" in (field.description or "") else "required"
    value = field.get_default(call_default_factory=True)
    if value is None or any(models_in(field.annotation)) or value in ((), {}, ""):
        return ""
    return f"`{json.dumps(value, ensure_ascii=False)}`".replace('"', "")


def sections(model: type[Settings], key: str, seen: dict[type, str]) -> Iterator[str]:
    """A model's table, then those of the models within it that have not been shown."""
    rows, inner = [], []
    for name, field in fields_of(model).items():
        links = []
        for part in models_in(field.annotation) if name != "designed" else ():
            if part not in seen:
                kinds = (
                    get_args(part.model_fields["kind"].annotation)
                    if "baud" in part.model_fields
                    else ()
                )
                seen[part] = f"{key.split(' ')[0]}.{name}".lstrip(".") + (
                    f" of kind {kinds[0]}" if kinds else ""
                )
                inner.append(part)
            anchor = seen[part].replace(".", "").replace(" ", "-")
            links.append(f"[{seen[part].split()[-1].split('.')[-1]}](#{anchor})")
        unit = next((unit for suffix, unit in UNITS.items() if name.endswith(suffix)), "")
        values = ", ".join(dict.fromkeys([*links, *allowed(field.annotation, field.metadata)]))
        meaning = " ".join((field.description or "").split()).replace("|", "\\|")
        rows.append(f"| `{name}` | {unit} | {default(field)} | {values} | {meaning} |")
    about = " ".join((model.__doc__ or "").split())
    yield f"\n## {key or 'Top level'}\n\n{about}\n\n| key | unit | default | values | meaning |"
    yield "\n".join(["|---|---|---|---|---|", *rows])
    for part in inner:
        yield from sections(part, seen[part], seen)


def pages() -> dict[str, str]:
    """Each page's text, by its file name."""
    rows = [
        f"| `{name}` | `{type_name(row.signal).replace('/msg', '')}` | {row.delivery.value} "
        f"| {row.meaning} |"
        for name, row in topics.table().items()
    ]
    table = "\n".join(["| topic | type | delivery | fields |", "|---|---|---|---|", *rows])
    return {
        "configuration.md": CONFIGURATION + "\n".join(sections(Scenario, "", {})) + "\n",
        "components.md": COMPONENTS
        + "".join(
            f"| {part.kind} | `{part.name}` | {part.summary} |\n"
            for part in components.registered()
        ),
        "topics.md": f"{TOPICS}\n{table}\n{OTHER_TOPICS}",
    }


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(__file__).with_name(file_name).write_text(text, encoding="utf-8")
