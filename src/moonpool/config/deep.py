"""Settings of the deep controller, which moves the ship and the winch."""

from typing import Literal

from moonpool.config.schema import Settings


class Deep(Settings):
    """Positioning through the cable."""

    controller: Literal["none"] = "none"
    """With `none` the ship goes to the goal, or stays, and the winch is idle."""
