"""Mutation tests of supervision and actuation, with every operator of cosmic-ray.

python benchmarks/mutation.py [FILE_STEM ...]

Each mutant is put into a fork of one pytest session, and meets only the quick tests that reach its
statement. Those try each layer alone, so that none hides another. Each survivor is printed with its
kind in survivors.yaml, which explains it.
"""

import ast
import gc
import importlib
import mmap
import os
import re
import signal
import sys
import time
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from types import FunctionType

import pytest
import yaml
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.plugins import get_operator, operator_names

import moonpool

ROOT = Path(moonpool.__file__).parent
FILES = sorted([*ROOT.glob("supervision/*.py"), *ROOT.glob("actuation/*.py")])
TESTS = ["test/supervision/alone", "test/actuation/alone"]
PATIENCE_S, PATIENCE = 1.0, 5
"""A test that takes this much longer, and this many times its usual CPU time, will never end."""


@dataclass
class Mutant:
    """One change to one node of a file's syntax tree."""

    path: Path
    node: object
    operator: object
    index: int
    place: tuple[int, int]

    def apply(self) -> tuple[str, str]:
        """The file's new text, and the changed line with the change marked. It spoils the tree."""
        root, siblings = self.node.get_root_node(), self.node.parent.children
        before = root.get_code()
        at = next(i for i, sibling in enumerate(siblings) if sibling is self.node)
        siblings[at : at + 1] = filter(None, [self.operator.mutate(self.node, self.index)])
        after = root.get_code()
        return after, _marked(before, after)


def _marked(before: str, after: str) -> str:
    old, new = (re.findall(r"\n|is not|[\w.]+|[-+*/%<>=!|&^]+|\S", x) for x in (before, after))
    same = _shared(old, new)
    tail = _shared(old[same:][::-1], new[same:][::-1])
    was, now = (" ".join(x[same : len(x) - tail]) for x in (old, new))
    head, rest = " ".join(old[:same]).split("\n")[-1], " ".join(old[len(old) - tail :])
    return " ".join(f"{head} «{was} → {now}» {rest.splitlines()[0]}".split())


def _shared(old: list[str], new: list[str]) -> int:
    pairs = enumerate(zip(old, new, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(old), len(new)))


def mutants(path: Path) -> list[Mutant]:
    """All of a file's, but for those in annotations and decorators."""
    kinds = (get_operator(name) for name in sorted(operator_names()))
    operators = [kind() for kind in kinds if not kind.arguments()]
    text = path.read_text("utf-8")
    inert = list(_inert(ast.parse(text)))
    return [
        Mutant(path, node, operator, index, place)
        for node in ast_nodes(get_ast(text))
        for operator in operators
        for index, (place, _) in enumerate(operator.mutation_positions(node))
        if not any(start <= place <= end for start, end in inert)
    ]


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
            old.__defaults__ = new.__defaults__
            if new.__code__.co_filename == str(path):
                old.__code__ = new.__code__
        elif isinstance(new, type) and not issubclass(new, Enum):
            if new is not old:
                _copy(vars(new), old, path)
        elif not isinstance(owner, type):
            setattr(owner, name, new)


class Campaign:
    """A pytest plug-in, in place of the loop over the tests."""

    def __init__(self, stems):
        self._files = [path for path in FILES if not stems or path.stem in stems]
        self._calls, self._seconds, self._reach = [], [], defaultdict(set)
        self._said = mmap.mmap(-1, 4096)
        text = Path(__file__).with_name("survivors.yaml").read_text("utf-8")
        self._kinds = {kind["why"]: "|".join(kind["match"]) for kind in yaml.safe_load(text)}

    def pytest_runtestloop(self, session):
        for item in session.items:
            assert not any(r.failed for r in runtestprotocol(item, log=False)), item.nodeid
        warnings.simplefilter("ignore")
        for number in range(len(self._calls)):
            self._measure(number)
        gc.disable()  # in a fork, it would touch and so copy every page
        tried, kinds = 0, Counter()
        for path in self._files:
            found = mutants(path)
            tried += len(found)
            for line, change in self._survivors(path, found):
                label = f"{path.stem}: {change}"
                why = next((w for w, p in self._kinds.items() if re.search(p, label)), None)
                kinds[why or "UNEXPLAINED"] += 1
                print(f"{path.name}:{line} {change}" + " UNEXPLAINED" * (not why), flush=True)
        print(*(f"{count:5} {why}" for why, count in kinds.most_common()), sep="\n")
        killed = tried - kinds.total()
        print(f"{killed} of {tried} mutants killed: {100 * killed / tried:.1f} %")
        return True

    def pytest_pyfunc_call(self, pyfuncitem):
        names = pyfuncitem._fixtureinfo.argnames
        self._calls.append((pyfuncitem.obj, {name: pyfuncitem.funcargs[name] for name in names}))

    def _measure(self, number):
        (test, arguments), files = self._calls[number], set(map(str, self._files))
        start_s = time.process_time()
        test(**arguments)
        self._seconds.append(time.process_time() - start_s)

        def line(frame, *_):
            self._reach[frame.f_code.co_filename, frame.f_lineno].add(number)
            return line

        sys.settrace(lambda frame, *_: line if frame.f_code.co_filename in files else None)
        test(**arguments)
        sys.settrace(None)

    def _survivors(self, path, found):
        text = path.read_text("utf-8")
        reach = {line: tests for (file, line), tests in self._reach.items() if file == str(path)}
        everyone, kills = set().union(*reach.values()), Counter()
        assert self._killer(path, lambda: (text, ""), everyone) is None, f"{path} fails unmutated"
        statements = [x for x in ast.walk(ast.parse(text)) if isinstance(x, ast.stmt)]
        for mutant in found:
            line = mutant.place[0]
            start = max(x.lineno for x in statements if x.lineno <= line)
            # What runs on import is reached by no test, and may matter to all.
            tests = set().union(*(reach.get(n, ()) for n in range(start, line + 1))) or everyone
            order = sorted(tests, key=lambda n: (self._seconds[n] + 1e-3) / (kills[n] + 0.01))
            killer = self._killer(path, mutant.apply, order)
            if killer is None:
                yield line, self._said[4:].split(b"\0")[0].decode()
            else:  # neighbours tend to be killed by the same test
                kills = Counter({n: 0.9 * count for n, count in kills.items()})
                kills[killer] += 1

    def _killer(self, path, mutate, tests):
        """The number of the first test that fails, or None."""
        if pid := os.fork():
            return int.from_bytes(self._said[:4], "big") if os.waitpid(pid, 0)[1] else None
        status = 1
        try:
            text, change = mutate()
            self._said[4:] = change.encode().ljust(len(self._said) - 4, b"\0")
            signal.setitimer(signal.ITIMER_PROF, PATIENCE_S)
            graft(path, text)
            for number in tests:
                self._said[:4] = number.to_bytes(4, "big")
                signal.setitimer(signal.ITIMER_PROF, PATIENCE_S + PATIENCE * self._seconds[number])
                test, arguments = self._calls[number]
                test(**arguments)
            status = 0
        finally:
            os._exit(status)


if __name__ == "__main__":
    options = ["-q", "-s", "--assert=plain", "-p", "no:cacheprovider"]
    sys.exit(pytest.main([*TESTS, *options], [Campaign(sys.argv[1:])]))
