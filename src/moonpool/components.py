"""The registry of components: sensors, devices, estimators and control laws.

A component is one module that calls `register`. Shipped modules, installed entry points and files
given with `--plugin` all do just that. Settings only name components, and never cause an import.
"""

import difflib
import importlib
import linecache
import pkgutil
import sys
import traceback
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from moonpool.errors import InputError

if TYPE_CHECKING:
    from moonpool.config.schema import Settings
    from moonpool.topics import Topic

ENTRY_POINTS = "moonpool.components"
HINT = "If a plug-in provides it, install that, or give its file with --plugin or plugins:=."

_SHIPPED = ("sensors", "devices", "estimation", "control.hover.laws", "control.ship.laws")
"""Every module in these packages is imported, and may register components."""

Kind = TypeVar("Kind", bound="Component")


@dataclass(frozen=True, kw_only=True)
class Component:
    """What every kind of component declares."""

    kind: ClassVar[str]

    name: str
    """As settings files spell it."""
    summary: str = ""
    """One sentence for `moonpool components` and the manual."""
    settings: "type[Settings] | None" = None
    """The model of its own keys."""
    topics: "tuple[Topic, ...]" = ()
    """The topics that it brings with it."""

    @property
    def key(self) -> str:
        """The key under which its settings stand."""
        return self.name.replace("-", "_")

    @classmethod
    def named(cls: type[Kind], name: str) -> Kind:
        """The component of this kind that has a name."""
        found: Kind = find(cls.kind, name)
        return found

    @classmethod
    def all(cls: type[Kind]) -> list[Kind]:
        """Every component of this kind, in order of name."""
        return registered(cls.kind)


_components: dict[tuple[str, str], Component] = {}
_origins: dict[tuple[str, str], str] = {}
_files: dict[str, bytes] = {}
_loading: list[str] = []


def register(component: Component) -> None:
    """Add a component. Its kind and name must not be taken."""
    key, module = (component.kind, component.name), sys._getframe(1).f_globals["__name__"]
    where = "shipped" if module.startswith("moonpool.") else (_loading or [module])[-1]
    if key in _components:
        raise InputError(
            f"the {key[0]} name '{key[1]}' is taken twice ({_origins[key]}, and {where}). "
            "Rename one of them."
        )
    _components[key], _origins[key] = component, where


def registered(kind: str = "") -> list[Any]:
    """The components of a kind, or of every kind, in order of kind and name."""
    _load_installed()
    return [_components[key] for key in sorted(_components) if kind in ("", key[0])]


def count() -> int:
    """How many components there are, so that what is derived from them can be kept."""
    _load_installed()
    return len(_components)


def find(kind: str, name: str) -> Any:
    """A component, or an `InputError` that names it."""
    _load_installed()
    if (kind, name) not in _components:
        known = [component.name for component in registered(kind)]
        close = difflib.get_close_matches(str(name).lower(), known, n=1)
        fix = f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."
        raise InputError(f"there is no {kind} '{name}'. {fix} {HINT}")
    return _components[kind, name]


def origin(component: Component) -> str:
    """`shipped`, an installed package, or a plug-in's file."""
    return _origins[component.kind, component.name]


def load_plugins(paths: Iterable[Path | str]) -> None:
    """Run each Python file, once, so that it registers its components."""
    for path in paths:
        try:
            source = Path(path).expanduser().read_bytes()
        except OSError as error:
            raise InputError(f"plug-in {path}: {error.strerror}. Check the path.") from None
        load_source(str(Path(path).expanduser().resolve()), source)


def plugin_files() -> dict[str, bytes]:
    """The source of each file loaded so far, by its path, for other processes to load."""
    return dict(_files)


def load_source(path: str, source: bytes) -> None:
    """Load a plug-in whose file may be on another computer."""
    _load_installed()
    if path in _files:
        return
    module = ModuleType(f"moonpool_plugin_{zlib.crc32(path.encode()):08x}")
    module.__file__, sys.modules[module.__name__] = path, module
    # pydantic reads the docstrings of settings from the source.
    lines = source.decode(errors="replace").splitlines(keepends=True)
    linecache.cache[path] = len(source), None, lines, path
    before = len(_components)
    with _blaming(path):
        exec(compile(source, path, "exec"), vars(module))
    if len(_components) == before:
        raise InputError(f"plug-in {path}: it registers nothing. Call moonpool.plugin.register.")
    _files[path] = source


@cache
def _load_installed() -> None:
    from importlib.metadata import entry_points  # slow to load, and `disarm` does not need it

    for name in _SHIPPED:
        package = importlib.import_module(f"moonpool.{name}")
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")
    if not _loading:  # an entry point may itself look a component up
        for entry in entry_points(group=ENTRY_POINTS):
            with _blaming(f"{entry.dist.name if entry.dist else entry.name} ({entry.value})"):
                entry.load()


@contextmanager
def _blaming(where: str) -> Iterator[None]:
    """Credit registrations to a plug-in. If it fails, undo them and say where it failed."""
    before = set(_components)
    _loading.append(where)
    try:
        yield
    except Exception as error:
        for key in [key for key in set(_components) - before if _origins[key] == where]:
            del _components[key]
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == where]
        what = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"plug-in {where}{f':{lines[-1]}' if lines else ''}: {what}") from None
    finally:
        _loading.pop()
