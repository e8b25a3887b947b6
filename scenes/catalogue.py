"""Finding a scene and its protocol from what the user typed."""

import json
import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from importlib.metadata import entry_points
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
from mobirig.scenes.timing import TIMING
from mobirig.scenes.tracking import TRACKING
from mobirig.scenes.trap import TRAP
from mobirig.scenes.vigilance import VIGILANCE
from mobirig.sim.cognition import STATE
from mobirig.sim.design import Design, Part
from mobirig.sim.errors import InputError, suggest
from mobirig.sim.scene import Scene
from mobirig.sim.scene_files import SCENE_FILE, SceneFile
from mobirig.sim.settings import Source
from mobirig.sim.task import MOST_TRIALS, Protocol
from mobirig.sim.workers import Worker, describe_error

log = logging.getLogger(__name__)

_ENTRY_POINTS = "mobirig.scenes"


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


def check_name(name: object, place: str) -> None:
    """Of a scene that is not ours. It becomes part of file names."""
    if not (isinstance(name, str) and re.fullmatch(r"[a-z0-9][a-z0-9-]{0,39}", name)):
        raise InputError(f'{place}: "{name}" cannot name a scene. Use up to 40 of a to z, digits and "-".')
    if name in {*SCENES, *PROTOCOLS, TIMING.name}:
        raise InputError(f'{place}: mobirig has its own "{name}". Choose another name.')


def _adopted(found: object, place: str, file: SceneFile | None = None) -> Scene:
    if not isinstance(found, Scene):
        raise InputError(f"{place}: it gives no Scene. Write SCENE = Scene(...), as `mobirig new` does.")
    check_name(found.name, place)
    return _completed(replace(found, file=file))


def scene_in(path: Path) -> Scene:
    file = SceneFile.load(path)
    return _adopted(file.scene, str(path), file)


def installed_names() -> list[str]:
    return sorted(
        {entry.name for entry in entry_points(group=_ENTRY_POINTS)} - SCENES.keys() - PROTOCOLS.keys()
    )


def installed_scene(name: str) -> Scene:
    entry = entry_points(group=_ENTRY_POINTS)[name]
    place = f'The entry point "{name}" ({entry.value})'
    try:
        found = entry.load()
    except Exception as error:
        raise InputError(
            f"{place} does not load ({describe_error(error)}). Mend or uninstall its package."
        ) from None
    if (scene := _adopted(found, place)).name != name:
        raise InputError(f'{place} gives the scene "{scene.name}". Give both the same name.')
    return scene


def find_scene(name: str, folder: Path | None = None) -> Scene:
    """Ours, or that of the scene.py in a protocol file's folder, or an installed package's."""
    if name.lower() in SCENES:
        return SCENES[name.lower()]
    beside = [scene_in(folder / SCENE_FILE)] if folder and (folder / SCENE_FILE).is_file() else []
    if beside and beside[0].name == name.lower():
        return beside[0]
    if name.lower() in (installed := installed_names()):
        return installed_scene(name.lower())
    known = [*(scene.name for scene in beside), *SCENES, *PROTOCOLS, *installed]
    own = f" For your own, give its protocol file: {Path(name, 'protocol.toml')}." * (
        not folder and Path(name, SCENE_FILE).is_file()
    )
    raise InputError(f'There is no scene "{name}". {suggest(name, known)}{own}')


def scene_of(info: dict[str, Any], given: Path | None) -> Scene:
    """That of a session. A lab's own is loaded from where it was, unless its folder or file is given."""
    if info["scene"] == TIMING.name:
        return TIMING
    if not (given or "scene_file" in info):
        return find_scene(info["scene"])
    path = (
        (given if given.is_dir() else given.parent) / SCENE_FILE
        if given
        else Path(info["scene_file"]["path"])
    )
    # A session file must not get to run just any program.
    if not (path.name == SCENE_FILE and path.is_file() and (given or path == path.resolve())):
        raise InputError(f'The scene "{info["scene"]}" is not at {path}. Name its folder with --scene.')
    scene = scene_in(path)
    if scene.name != info["scene"]:
        raise InputError(
            f'{path} has the scene "{scene.name}", and the session is of "{info["scene"]}". Name its folder '
            "with --scene."
        )
    if scene.about["scene_file"]["sha256"] != info.get("scene_file", {}).get("sha256"):
        log.warning(f"{path} has changed since the session.")
    return scene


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


def _checked(source: Source, given: Scene | None = None) -> tuple[Scene, Protocol]:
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
        scene = (
            given
            if given and given.name == name.lower()
            else find_scene(name, Path(source.name).parent if source.text else None)
        )
    except InputError as error:
        raise InputError(f"{source.place(['scene'])}: {error}") from None
    source.values[key] = scene.name
    protocol = source.check(scene.protocol)
    for setting, file in protocol.all_files().items():
        if (found := source.file(setting, file)) != Path(file):
            source.override([_naming(setting, found)])
    if (
        trials := scene.task(protocol, 0, protocol.simulation.frame_rate_hz).planned_trials or 0
    ) > MOST_TRIALS:
        raise InputError(
            f"{source.name}: it has {trials:,} trials, and the most for a session is {MOST_TRIALS:,}. Lower "
            "its counts."
        )
    return scene, source.check(scene.protocol) if protocol.all_files() else protocol


def with_scene(scene: Scene, assignments: Iterable[str]) -> tuple[Scene, Protocol]:
    source = Source(scene.name, values={"scene": scene.name})
    source.override(assignments)
    return _checked(source, _completed(scene))


def load_protocol(scene_or_file: str, assignments: Iterable[str] = ()) -> tuple[Scene, Protocol]:
    if is_chain(source := read_source(scene_or_file, assignments)):
        raise InputError(f"{scene_or_file} chains several scenes, and a single one is needed here. Name one.")
    return _checked(source)


def _base_values(source: Source, name: str) -> tuple[Scene, dict[str, Any]]:
    """Of the protocol that a part starts from. Its files keep their meaning."""
    scene, protocol = load_protocol(name if name.lower() in PROTOCOLS else str(source.file("protocol", name)))
    base = Source(name, values=protocol.model_dump(exclude_unset=True) | {"scene": scene.name})
    base.override(_naming(key, Path(file).absolute()) for key, file in protocol.all_files().items())
    return scene, base.values


def _part(whole: Source, chain: Chain, name: str) -> Part:
    given, own = chain.parts[name], [("parts", name)]
    placed = {key: value for key, value in given.items() if key.lower() in Placing.model_fields}
    placing = (source := PartSource(whole.name, whole.text, values=placed, whole=whole, tables=own)).check(
        Placing
    )
    for group in set(placing.for_groups) - set(chain.groups):
        cure = (
            suggest(group, chain.groups) if chain.groups else "List the groups at the top, as groups = [...]."
        )
        raise InputError(f'{source.place(["for_groups"])}: there is no group "{group}". {cure}')
    base_scene, base = _base_values(source, placing.protocol) if placing.protocol else (None, {})
    rest = merged({"scene": base.get("scene")}, {key: given[key] for key in given if key not in placed})
    scene = str(rest["scene"]).lower()
    shared = {key.lower(): table for key, table in chain.shared.items()}.get(scene, {})
    source.values, source.tables = merged(merged(base, shared), rest), [*own, ("shared", scene)]
    return Part(*_checked(source, base_scene), name, placing.for_groups, placing.keeps_place)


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
