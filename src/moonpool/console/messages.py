"""What a page may say. Anything else is refused."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

MOST_BYTES = 512 * 1024
"""Of one message, which may hold a mission's file."""
_Metres = Annotated[float, Field(ge=-1e7, le=1e7)]
_Stick = Annotated[float, Field(ge=-1, le=1)]
_Speed = Annotated[float, Field(ge=-5, le=5)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    seen: int = 0
    """The number of the last frame that the page had drawn."""


class Beat(_Message):
    """The page is alive, and these are its sticks: forward, left, up and counter-clockwise."""

    type: Literal["beat"]
    sticks: dict[Literal["surge", "sway", "heave", "yaw"], _Stick] = Field(default_factory=dict)
    dead_man: bool = False


class Control(_Message):
    """Control is taken, given up on purpose, or lost because the tab was hidden."""

    type: Literal["take", "release", "hidden"]


class Ask(_Message):
    """A request for the supervisor."""

    type: Literal["ask"]
    words: str = Field(max_length=300, pattern=r"^[ -~]*$")


class Draft(_Message):
    """Lanes over a drawn outline or over a file's areas, to be shown before they are flown."""

    type: Literal["draft"]
    outline: list[tuple[_Metres, _Metres]] = Field([], max_length=500)
    text: str = ""
    spacing_m: float | None = None
    depth_m: float | None = None
    altitude_m: float | None = None


class Fly(_Message):
    """Hand the page's last draft to the supervisor."""

    type: Literal["load"]


class Break(_Message):
    """The trainer injects a fault."""

    type: Literal["fault"]
    kind: str = Field(max_length=40)
    target: str = Field("", max_length=100)
    size: float = Field(1.0, ge=-1000, le=1000)


class Mend(_Message):
    """The trainer ends every fault."""

    type: Literal["mend"]


class Current(_Message):
    """The trainer changes the current."""

    type: Literal["current"]
    east_mps: _Speed
    north_mps: _Speed


Message = Beat | Control | Ask | Draft | Fly | Break | Mend | Current
_READER: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def parse(text: str | bytes) -> Message:
    """`pydantic.ValidationError` if it is none of these."""
    return _READER.validate_json(text)
