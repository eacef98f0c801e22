"""YAML in and out, with YAML 1.2's scalars and limits on size."""

import copy
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from moonpool.config.text import read_text
from moonpool.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 50
"""Both hold after aliases are expanded."""

_TOO_DEEP = f"nested too deeply, past the limit of {MAX_DEPTH} levels"
_TOO_MANY = f"more than the limit of {MAX_VALUES:,} values"
_BLANKS = {"\t": "tab", "\u00a0": "no-break space"}
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """Reads `1e3` as a number, `010` as ten, and `no`, `1:30` and dates as text."""

    _depth = _count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Keep to the limits while reading, so that a refusal is quick."""
        self._depth, self._count = self._depth + 1, self._count + 1
        if self._depth > MAX_DEPTH or self._count > MAX_VALUES:
            problem = _TOO_DEEP if self._depth > MAX_DEPTH else _TOO_MANY
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"'{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either this loader or a YAML 1.1 one would take for a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Loader.yaml_implicit_resolvers = {}
for _name, _pattern in (
    ("null", r"~|null|Null|NULL|"),
    ("bool", r"true|True|TRUE|false|False|FALSE"),
    ("int", r"[-+]?[0-9]{1,100}"),
    ("float", r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan"),
    ("merge", r"<<"),
):
    for _class in (_Loader, _Dumper):
        _class.add_implicit_resolver(_TAG + _name, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file."""
    data = copy.deepcopy(_parsed(read_text(path, MAX_BYTES), str(path)))
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no settings. Write them as `key: value` lines.")
    return data


@lru_cache(maxsize=8)
def _parsed(text: str, source: str) -> Any:
    """A sweep reads the same few files for each of its cases."""
    return parse_yaml(text, source)


def parse_yaml(text: str, source: str) -> Any:
    """The value of a YAML text; `source` names it in messages."""
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_size(root, source)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        written = "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1]) if mark else ""
        blank = next((name for sign, name in _BLANKS.items() if sign in written), None)
        fix = f"Use plain spaces there, and no {blank}." if blank else "Correct the YAML there."
        place = f"{source}:{mark.line + 1}" if mark else source
        raise InputError(f"{place}: {error.problem}. {fix}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        # A tag, such as !!bool, raises one of the last three on a value that does not suit it.
        problem = str(error).partition("\n")[0]
        raise InputError(f"{source}: {problem}. Save it as plain YAML text.") from None


def dump_yaml(data: Any) -> str:
    """YAML text that `parse_yaml` reads back as `data`."""
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def _check_size(root: yaml.Node, source: str) -> None:
    level, count = [root], 0
    for _ in range(MAX_DEPTH):
        count += len(level)
        below: list[yaml.Node] = []
        for node in level:
            if isinstance(node, yaml.MappingNode):
                below.extend(part for pair in node.value for part in pair)
            elif isinstance(node, yaml.SequenceNode):
                below.extend(node.value)
            if count + len(below) > MAX_VALUES:
                raise InputError(f"{source}: expands to {_TOO_MANY}. Remove the nested aliases.")
        level = below
    if level:
        raise InputError(f"{source}: expands to be {_TOO_DEEP}. Remove the nested aliases.")
