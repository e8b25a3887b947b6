"""The go/no-go range: shoot the hostile figures, and only those."""

from pathlib import Path

from mobirig.scenes.cognition.people import MONTAGE
from mobirig.scenes.go_no_go.participant import Marksman
from mobirig.scenes.go_no_go.protocol import RangeProtocol
from mobirig.scenes.go_no_go.task import RangeTask
from mobirig.sim.scene import Scene, view_in

GO_NO_GO = Scene(
    name="go-no-go-range",
    summary="A shooting range with hostile figures and non-targets, still and moving",
    protocol=RangeProtocol,
    task=RangeTask,
    participant=Marksman,
    load_view=view_in("mobirig.scenes.go_no_go.view", "RangeView"),
    montage=MONTAGE,
    protocols={
        "state-study": (
            "Vigilance, digit span and the range, one after another",
            Path(__file__).with_name("state-study.toml"),
        )
    },
)
