"""Work in a short-lived process, so that the memory of what it imports is given back."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from typing import Any, BinaryIO, NoReturn, TypeVar

from moonpool.errors import InputError, RunError

Result = TypeVar("Result")


def in_child(work: Callable[[], Result]) -> Result:
    """What `work` returns. An error that is meant for the user is raised here."""
    sys.stdout.flush()
    readable, writable = os.pipe()
    if not (child := os.fork()):
        os.close(readable)
        _serve(work, os.fdopen(writable, "wb"))
    os.close(writable)
    try:
        with os.fdopen(readable, "rb") as pipe:
            answer = pipe.read()
    finally:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status:
        raise RunError(f"a process of the launcher ended with status {status}")
    result: Result
    result, error = pickle.loads(answer)
    if error:
        raise error
    return result


def _serve(work: Callable[[], Any], pipe: BinaryIO) -> NoReturn:
    status = 1
    try:
        answer: tuple[Any, BaseException | None]
        try:
            answer = work(), None
        except (InputError, RunError, OSError, KeyboardInterrupt) as error:
            answer = None, error
        with pipe:
            pickle.dump(answer, pipe)
        status = 0
        sys.stdout.flush()
    except BrokenPipeError:  # nobody is left to tell
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
