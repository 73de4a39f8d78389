"""What a viewer can ask of the hub."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from replay.producer.frames import Action, Frame, Name, Seq

AlertId = Annotated[str, Field(max_length=256)]


class Poll(Frame):
    """Asks for all that is new. A viewer pulls, so a slow one holds up nobody."""

    type: Literal["poll"]
    station: str = ""
    """The station that the numbers below come from; after its restart they mean nothing."""
    revision: Seq = 0
    events: Seq = 0
    waves: dict[Name, Seq] = Field(default_factory=dict, max_length=256)
    """For each bed on screen, how many of its samples the viewer has."""
    detail: Name | None = None


class Acknowledge(Frame):
    """Names the alarms that the user saw, so that a newer one cannot be acknowledged unseen."""

    type: Literal["acknowledge"]
    ids: list[AlertId]


class PauseAlarms(Frame):
    """Starts or ends the alarm pause."""

    type: Literal["pause_alarms"]
    paused: bool


class Mark(Frame):
    """Judges an alert true or false."""

    type: Literal["mark"]
    id: AlertId
    is_true: bool | None


class AskStrip(Frame):
    """Asks for the ECG around an alert."""

    type: Literal["strip"]
    id: AlertId


class Control(Frame):
    """Steers one bed's replay or simulation, or those of all."""

    type: Literal["control"]
    bed: Name | None
    action: Action
    value: Annotated[float, Field(gt=0)] | Name | None = None

    @model_validator(mode="after")
    def _value_fits_action(self) -> Self:
        if self.action in ("speed", "skip") and not isinstance(self.value, float):
            raise ValueError(f"{self.action} needs a number")
        if self.action == "skip" and isinstance(self.value, float) and self.value > 86_400:
            raise ValueError("skip goes a day ahead at most")
        return self


class Bye(Frame):
    """The viewer is closing, so its silence is no fault."""

    type: Literal["bye"]


Request = Poll | Acknowledge | PauseAlarms | Mark | AskStrip | Control | Bye
