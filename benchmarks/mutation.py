"""Mutation tests of supervision and actuation, with the operators of cosmic-ray.

python benchmarks/mutation.py [SAMPLE [SEED]]

With no sample, every mutant is tried. Each is put into a fork of one pytest session, and meets only
the quick tests that reach its line. Those try each layer alone, so that none hides another.
"""

import ast
import difflib
import importlib
import os
import random
import signal
import sys
from collections import defaultdict
from pathlib import Path
from types import FunctionType

import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

import moonpool

ROOT = Path(moonpool.__file__).parent
FILES = sorted([*ROOT.glob("supervision/*.py"), *ROOT.glob("actuation/*.py")])
_ALONE = ("supervisor_alone", "guard_alone", "screen", "thruster_watch")
TESTS = [
    *(f"test/supervision/test_{name}.py" for name in _ALONE),
    *("test/actuation", "test/devices/test_axes_check.py", "test/devices/ardusub/test_mixer.py"),
    *("-k", "not tank", "-q", "-p", "no:cacheprovider"),
]
LIMIT_S = 30
"""Of CPU time. A mutant that takes longer has an endless loop."""


def mutants():
    """File, operator, occurrence and line of each, but for those in annotations and decorators."""
    operators = [get_operator(name) for name in sorted(operator_names())]
    operators = [kind() for kind in operators if not kind.arguments()]
    for path in FILES:
        text = path.read_text("utf-8")
        inert, nodes = list(_inert(ast.parse(text))), list(ast_nodes(get_ast(text)))
        for operator in operators:
            places = (place for node in nodes for place, _ in operator.mutation_positions(node))
            for occurrence, place in enumerate(places):
                if not any(start <= place <= end for start, end in inert):
                    yield path, operator, occurrence, place[0]


def _inert(tree):
    for node in ast.walk(tree):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        for part in filter(None, [*parts, *getattr(node, "decorator_list", ())]):
            yield (part.lineno, part.col_offset - 1), (part.end_lineno, part.end_col_offset)


def graft(path: Path, text: str) -> None:
    """Give a module that is already imported the code and the constants of `text`."""
    module = importlib.import_module(f"moonpool.{path.parent.name}.{path.stem}")
    made = {"__name__": module.__name__}
    exec(compile(text, path, "exec"), made)
    _copy({k: v for k, v in made.items() if not k.startswith("__")}, module, path)


def _copy(made, owner, path):
    for name, new in made.items():
        old = vars(owner).get(name)
        new, old = (getattr(x, "fget", getattr(x, "__func__", x)) for x in (new, old))
        if isinstance(new, FunctionType):
            if new.__code__.co_filename == str(path):
                old.__code__, old.__defaults__ = new.__code__, new.__defaults__
        elif isinstance(new, type):
            if new is not old:
                _copy(vars(new), old, path)
        elif not isinstance(owner, type):
            setattr(owner, name, new)


class Campaign:
    """A pytest plug-in, in place of the loop over the tests."""

    def __init__(self, sample=0, seed=0):
        self._all = list(mutants())
        self._chosen = random.Random(seed).sample(self._all, sample) if sample else self._all
        self._reach, self._seconds = defaultdict(set), {}

    def pytest_runtestloop(self, session):
        for item in session.items:
            self._measure(item)
        survived = 0
        for path, operator, occurrence, line in self._chosen:
            text = path.read_text("utf-8")
            mutated = mutate_code(text, operator, occurrence)
            reached = [tests for (file, _), tests in self._reach.items() if file == str(path)]
            near = [self._reach.get((str(path), n)) for n in range(line, line - 3, -1)]
            tests = next(filter(None, near), set().union(*reached))
            alive = _survives(path, mutated, sorted(tests, key=self._seconds.get))
            survived += alive
            change = difflib.unified_diff(text.splitlines(), mutated.splitlines(), n=0)
            new = [row[1:].strip() for row in change if row[0] == "+"][1:]
            print("SURVIVED" if alive else "killed", f"{path.name}:{line}", *new, flush=True)
        count = len(self._chosen)
        print(f"{count - survived} of {count} killed; there are {len(self._all)} mutants in all")
        return True

    def _measure(self, item):
        files = set(map(str, FILES))

        def line(frame, *_):
            self._reach[frame.f_code.co_filename, frame.f_lineno].add(item)
            return line

        sys.settrace(lambda frame, *_: line if frame.f_code.co_filename in files else None)
        reports = runtestprotocol(item, log=False)
        sys.settrace(None)
        assert not any(report.failed for report in reports), f"{item.nodeid} fails unmutated"
        self._seconds[item] = sum(report.duration for report in reports)


def _survives(path, mutated, tests) -> bool:
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    status = 1
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, LIMIT_S)
        graft(path, mutated)
        status = any(r.failed for test in tests for r in runtestprotocol(test, log=False))
    finally:
        os._exit(status)


if __name__ == "__main__":
    sys.exit(pytest.main([*TESTS, "-s", "--tb=no"], [Campaign(*map(int, sys.argv[1:]))]))
