"""Finding a scene and its protocol from what the user typed."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mobirig.scenes.chains import Chain, PartSource, Placing, merged
from mobirig.scenes.digit_span import DIGIT_SPAN
from mobirig.scenes.free import FREE
from mobirig.scenes.go_no_go import GO_NO_GO
from mobirig.scenes.imagery import IMAGERY
from mobirig.scenes.rotation import ROTATION
from mobirig.scenes.speller import SPELLER
from mobirig.scenes.stoplight import STOPLIGHT
from mobirig.scenes.tracking import TRACKING
from mobirig.scenes.trap import TRAP
from mobirig.scenes.vigilance import VIGILANCE
from mobirig.sim.cognition import STATE
from mobirig.sim.design import Design, Part
from mobirig.sim.errors import InputError, suggest
from mobirig.sim.scene import Scene
from mobirig.sim.settings import Source
from mobirig.sim.task import Protocol
from mobirig.sim.workers import Worker


def _with_state(load_own: Callable[[Any], dict[str, Worker]], protocol: Protocol) -> dict[str, Worker]:
    if not protocol.state.live:
        return load_own(protocol)
    from mobirig.scenes.cognition.worker import StateReader

    return load_own(protocol) | {STATE: StateReader(protocol.state)}


def _completed(scene: Scene) -> Scene:
    """With the worker that any protocol can ask for."""
    return replace(scene, load_workers=partial(_with_state, scene.load_workers))


_OWN = (TRAP, STOPLIGHT, ROTATION, SPELLER, TRACKING, IMAGERY, VIGILANCE, DIGIT_SPAN, GO_NO_GO, FREE)
SCENES = {scene.name: _completed(scene) for scene in _OWN}
PROTOCOLS = {name: entry for scene in SCENES.values() for name, entry in scene.protocols.items()}


def find_scene(name: str) -> Scene:
    if name.lower() not in SCENES:
        raise InputError(f'There is no scene "{name}". {suggest(name, [*SCENES, *PROTOCOLS])}')
    return SCENES[name.lower()]


def read_source(scene_or_file: str, assignments: Iterable[str] = ()) -> Source:
    """A scene's defaults, a bundled protocol or a protocol file, with `--set` arguments on top."""
    path = Path(scene_or_file)
    if scene_or_file.lower() in PROTOCOLS:
        source = Source.read(PROTOCOLS[scene_or_file.lower()][1])
    elif scene_or_file not in SCENES and (path.suffix or path.is_file() or len(path.parts) > 1):
        source = Source.read(path)
    else:
        source = Source(scene_or_file, values={"scene": find_scene(scene_or_file).name})
    source.override(assignments)
    return source


def is_chain(source: Source) -> bool:
    return "parts" in map(str.lower, source.values)


def _naming(key: str, file: Path) -> str:
    return f"{key}={json.dumps(str(file), ensure_ascii=False)}"


def _checked(source: Source) -> tuple[Scene, Protocol]:
    key = next((key for key in source.values if key.lower() == "scene"), "scene")
    name = source.values.get(key)
    if not isinstance(name, str):
        raise InputError(
            f"{source.place(['scene'])}: a protocol must name its scene. "
            'Put a line such as scene = "trap" at the top.'
        )
    if name.lower() in PROTOCOLS:
        raise InputError(
            f'{source.place(["scene"])}: "{name}" is a bundled protocol, not a scene. '
            f"`mobirig protocol {name}` prints it, as a start for your own."
        )
    try:
        scene = find_scene(name)
    except InputError as error:
        raise InputError(f"{source.place(['scene'])}: {error}") from None
    source.values[key] = scene.name
    protocol = source.check(scene.protocol)
    for setting, file in protocol.all_files().items():
        if (found := source.file(setting, file)) != Path(file):
            source.override([_naming(setting, found)])
    return scene, source.check(scene.protocol) if protocol.all_files() else protocol


def load_protocol(scene_or_file: str, assignments: Iterable[str] = ()) -> tuple[Scene, Protocol]:
    if is_chain(source := read_source(scene_or_file, assignments)):
        raise InputError(f"{scene_or_file} chains several scenes, and a single one is needed here. Name one.")
    return _checked(source)


def _base_values(source: Source, name: str) -> dict[str, Any]:
    """Of the protocol that a part starts from. Its files keep their meaning."""
    scene, protocol = load_protocol(name if name.lower() in PROTOCOLS else str(source.file("protocol", name)))
    base = Source(name, values=protocol.model_dump(exclude_unset=True) | {"scene": scene.name})
    base.override(_naming(key, Path(file).absolute()) for key, file in protocol.all_files().items())
    return base.values


def _part(whole: Source, chain: Chain, name: str) -> Part:
    given, own = chain.parts[name], [("parts", name)]
    placed = {key: value for key, value in given.items() if key.lower() in Placing.model_fields}
    placing = (source := PartSource(whole.name, values=placed, whole=whole, tables=own)).check(Placing)
    for group in set(placing.for_groups) - set(chain.groups):
        cure = (
            suggest(group, chain.groups) if chain.groups else "List the groups at the top, as groups = [...]."
        )
        raise InputError(f'{source.place(["for_groups"])}: there is no group "{group}". {cure}')
    base = _base_values(source, placing.protocol) if placing.protocol else {}
    rest = merged({"scene": base.get("scene")}, {key: given[key] for key in given if key not in placed})
    scene = str(rest["scene"]).lower()
    shared = {key.lower(): table for key, table in chain.shared.items()}.get(scene, {})
    source.values, source.tables = merged(merged(base, shared), rest), [*own, ("shared", scene)]
    return Part(*_checked(source), name, placing.for_groups, placing.keeps_place)


def load_design(scene_or_file: str, assignments: Iterable[str] = ()) -> Design:
    if not is_chain(source := read_source(scene_or_file, assignments)):
        return Design([Part(*_checked(source))])
    chain = source.check(Chain)
    parts = [_part(source, chain, name) for name in chain.parts]
    for name in chain.shared:
        if name.lower() not in (scenes := [part.scene.name for part in parts]):
            raise InputError(
                f'{source.place(["shared", name])}: no part has the scene "{name}". {suggest(name, scenes)}'
            )
    for group in chain.groups:
        if all(part.for_groups and group not in part.for_groups for part in parts):
            raise InputError(f'{source.place(["groups"])}: no part is for "{group}". Add one, or remove it.')
    return Design(parts, chain.groups, chain.group, chain.order == "counterbalanced")
