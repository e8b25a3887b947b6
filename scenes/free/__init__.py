"""A task in the real world, which the operator marks with keys."""

from pathlib import Path

from mobirig.scenes.cognition.people import MONTAGE
from mobirig.scenes.free.participant import Operator
from mobirig.scenes.free.protocol import FreeProtocol
from mobirig.scenes.free.task import FreeTask
from mobirig.sim.scene import Scene, view_in

FREE = Scene(
    name="free",
    summary="A task in the real world, marked by the operator's keys",
    protocol=FreeProtocol,
    task=FreeTask,
    participant=Operator,
    load_view=view_in("mobirig.sim.scene", "BlankView"),
    montage=MONTAGE,
    protocols={
        "golf": ("Ten blocks of ten putts, marked by the operator", Path(__file__).with_name("golf.toml"))
    },
)
