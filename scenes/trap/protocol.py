"""The trap protocol. Defaults are the published study's; those marked (ours) are not stated there."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mobirig.sim.geometry import Point
from mobirig.sim.protocol import Protocol, SimulationSettings
from mobirig.sim.settings import Settings, ShortestFirst


class Target(Settings):
    radius_m: float = Field(default=0.3048, gt=0, le=5)
    """A shot hits if its ray passes this near to the target's centre."""
    speed_m_s: float = Field(default=29.0596, ge=1, le=60)
    """Launch speed."""
    drag_per_m: float = Field(default=0.00324052, ge=0, le=0.1)
    """Deceleration over squared speed (ours, fitted to the study's two flight times)."""
    lift_per_m: float = Field(default=0.00368401, ge=0, le=0.01)
    """Lift acceleration over squared speed (ours, fitted likewise)."""


class House(Settings):
    distance_m: float = Field(default=16.4592, ge=5, le=30)
    """From the shooter to the launch point."""
    width_m: float = Field(default=2.4, ge=1, le=10)
    """The size of what must be aimed at (ours)."""
    height_m: float = Field(default=0.55, ge=0.4, le=1.2)

    @property
    def launch_point(self) -> Point:
        return 0.0, self.distance_m, 0.0

    @property
    def aim_point(self) -> Point:
        """The middle of its front."""
        return 0.0, self.corners[0][1], self.height_m / 2

    @property
    def corners(self) -> tuple[Point, Point]:
        half = self.width_m / 2
        return (-half, self.distance_m - 1.5, 0.0), (half, self.distance_m + 0.5, self.height_m)


BUNDLED_MODEL = "default"
Mode = Literal["on", "sham", "off"]


class Feedback(Settings):
    freeze_s: float = Field(default=0.5, ge=0, le=60)
    """The least time for which a shot's result stays on show (ours)."""
    model: str = ""
    """Turns on shot feedback: a file from `mobirig fit`, or "default" for the bundled model, which was
    fitted on simulated shooters. The study had none."""
    mode: list[Mode] = Field(default=[])
    """Either "on", "off", or "sham" for a control group: one word for all blocks, or a list with one for
    each. Empty is "on" when there is a model. Forecasts are recorded in every mode."""
    tone: bool = False
    """A tone whose pitch rises with the probability of a hit."""
    hints: bool = True
    """After a miss, say what went wrong."""
    refit: bool = False
    """Between blocks, adapt the model to the person's trials so far."""

    @field_validator("mode", mode="before")
    @classmethod
    def _one_for_all(cls, mode: object) -> object:
        return [mode] if isinstance(mode, str) else mode

    @model_validator(mode="after")
    def _has_its_model(self) -> Self:
        if not self.model and (self.tone or self.refit or set(self.mode) - {"off"}):
            raise ValueError(
                f'mode, tone and refit need a model. Add model = "{BUNDLED_MODEL}", or name a file.'
            )
        return self

    def mode_of(self, block: int) -> Mode:
        return self.mode[(block - 1) % len(self.mode)] if self.mode else "on"


class TrapSimulation(SimulationSettings):
    vep_uv: float = Field(default=4.0, ge=0, le=100)
    """Size of a novice's negativity opposite the target; 0 plants no VEP (ours)."""
    beta_gain: float = Field(default=0.4, ge=0, le=10)
    """Share by which preparatory beta amplitude rises in a fully practised shooter; 0 plants none (ours)."""


class TrapProtocol(Protocol):
    scene: str = "trap"
    blocks: int = Field(default=8, ge=1, le=1000)
    """Blocks in a session."""
    trials_per_block: int = Field(default=60, ge=1, le=10000)
    """Each azimuth and elevation comes equally often, as far as this number allows, in shuffled order."""
    rest_s: float = Field(default=30.0, ge=0, le=3600)
    """Eyes-open rest before each block."""
    hold_s: float = Field(default=0.5, ge=0, le=10)
    """How long the aim must stay on the house before it turns green."""
    foreperiod_s: Annotated[list[Annotated[float, Field(ge=0.05, le=60)]], ShortestFirst] = Field(
        default=[1.0, 1.5], min_length=2, max_length=2
    )
    """Shortest and longest time from green to launch."""
    azimuths_deg: list[Annotated[float, Field(ge=-90, le=90)]] = Field(
        default=[-45.0, 0.0, 45.0], min_length=1, max_length=100
    )
    """Launch directions; right is positive."""
    azimuth_jitter_deg: float = Field(default=3.0, ge=0, le=45)
    """Each launch is up to this far off its direction."""
    elevations_deg: list[Annotated[float, Field(ge=1, le=60)]] = Field(
        default=[12.95, 25.17], min_length=1, max_length=100
    )
    """Launch angles above the ground."""
    instructions: str = (
        "Hold the white dot on the red trap house until it turns green. Follow the orange target and fire "
        "once, with the dot on it. Then return to the house."
    )
    """Shown before the first block."""
    target: Target = Target()
    house: House = House()
    feedback: Feedback = Feedback()
    simulation: TrapSimulation = TrapSimulation()
    """Read only when the participant is simulated."""

    @field_validator("feedback")
    @classmethod
    def _a_mode_for_each_block(cls, feedback: Feedback, so_far: ValidationInfo) -> Feedback:
        modes = len(feedback.mode)
        if modes > 1 and modes != (blocks := so_far.data.get("blocks", modes)):
            raise ValueError(
                f"mode lists {modes} blocks, but blocks is {blocks}. Give one for each, or one for all."
            )
        return feedback

    def files(self) -> dict[str, str]:
        model = self.feedback.model
        return {} if model.lower() in {"", BUNDLED_MODEL} else {"feedback.model": model}
