"""The two ways in which a command fails. Each has its own exit status."""


class InputError(ValueError):
    """Bad input (exit 2). The message names the file, the key or line, and the fix."""


class RunError(RuntimeError):
    """A run, check or comparison failed (exit 1)."""
