"""The steady tone that a task's state can ask for."""

import io
import wave

import numpy as np
from panda3d.core import (
    AudioManager,
    Filename,
    VirtualFileMountRamdisk,
    VirtualFileSystem,
    load_prc_file_data,
)

_RATE_HZ, _TONE_HZ = 48_000, 480
_VOLUME = 0.25
_FOLDER = "/mobirig-sounds"


def _sine_file() -> Filename:
    """A whole number of periods, so that it loops with no click."""
    samples = 32_000 * np.sin(2 * np.pi * _TONE_HZ * np.arange(_RATE_HZ // 4) / _RATE_HZ)
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    files, name = VirtualFileSystem.get_global_ptr(), Filename(f"{_FOLDER}/tone.wav")
    files.mount(VirtualFileMountRamdisk(), _FOLDER, 0)
    files.write_file(name, content.getvalue(), False)
    return name


class Speaker:
    def __init__(self) -> None:
        load_prc_file_data("mobirig-sound", "notify-level fatal\naudio-library-name p3openal_audio")
        self._manager = AudioManager.create_AudioManager()
        self.works = bool(self._manager.is_valid())
        # It plays all along, silently: a change of volume is smoothed, and a start or a stop would click.
        self._tone = self._manager.get_sound(_sine_file())
        self._tone.set_loop(True)
        self._tone.set_volume(0)
        self._tone.play()

    def play(self, tone_hz: float | None) -> None:
        if tone_hz:
            self._tone.set_play_rate(tone_hz / _TONE_HZ)
        self._tone.set_volume(_VOLUME if tone_hz else 0)
        self._manager.update()

    def close(self) -> None:
        self._manager.shutdown()
