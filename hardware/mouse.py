"""Relative mouse motion from a Panda3D window."""

from typing import Any

from panda3d.core import WindowProperties


class Mouse:
    """Sums the pointer's motion. While captured it is hidden, and put back before it can reach an edge."""

    def __init__(self, window: Any) -> None:
        self._window = window
        self.is_captured = False
        self._last: tuple[float, float] | None = None

    def capture(self, captured: bool) -> None:
        if captured == self.is_captured:
            return
        self.is_captured, self._last = captured, None
        mode = WindowProperties.M_confined if captured else WindowProperties.M_absolute
        self._window.request_properties(WindowProperties(cursor_hidden=captured, mouse_mode=mode))

    def take_motion(self) -> tuple[float, float]:
        """Pixels moved right and up since the last call."""
        pointer = self._window.get_pointer(0)
        if not self.is_captured or not pointer.in_window:
            self._last = None
            return 0.0, 0.0
        last_x, last_y = self._last or (pointer.x, pointer.y)
        self._last = pointer.x, pointer.y
        centre_x, centre_y = self._window.get_x_size() // 2, self._window.get_y_size() // 2
        # Motion between the reading and the move is lost, so move only when the pointer has strayed.
        strayed = max(abs(pointer.x - centre_x), abs(pointer.y - centre_y)) > min(centre_x, centre_y) / 4
        if strayed and self._window.move_pointer(0, centre_x, centre_y):
            self._last = centre_x, centre_y
        return pointer.x - last_x, last_y - pointer.y
