"""`moonpool components`."""

from moonpool import components
from moonpool.cli.options import Plugins


def command(plugins: Plugins = None) -> None:
    """List every sensor, device, estimator, law and preset, with its origin.

    Example: moonpool components --plugin docs/examples/sliding_mode.py
    """
    rows = [(c.kind, c.name, components.origin(c), c.summary) for c in components.registered()]
    widths = [max(len(row[column]) for row in rows) for column in range(2)]
    for kind, name, origin, summary in (("KIND", "NAME", "ORIGIN", ""), *rows):
        print(f"{kind:{widths[0]}}  {name:{widths[1]}}  {origin}  {summary}".rstrip())
