"""An Xorg server with no hardware, which unlike Xvfb grants raw input, and a mouse at its driver level."""

import socket
import struct

from support.commands import wait_for

CONFIGURATION = """
Section "ServerFlags"
    Option "AutoAddDevices" "false"
    Option "AutoAddGPU" "false"
EndSection
Section "Device"
    Identifier "card"
    Driver "dummy"
    VideoRam 16000
EndSection
Section "Screen"
    Identifier "screen"
    Device "card"
EndSection
Section "InputDevice"
    Identifier "mouse"
    Driver "inputtest"
    Option "CorePointer" "on"
    Option "DeviceType" "Pointer"
    Option "SocketPath" "mouse.socket"
EndSection
"""
VERSION, MOTION, BUTTON = 0, 2, 4


class Xorg:
    def __init__(self, processes):
        (processes.folder / "xorg.conf").write_text(CONFIGURATION, encoding="utf-8")
        files = ["-config", "xorg.conf", "-logfile", processes.folder / "xorg.log"]
        server = processes.start("Xorg", "-displayfd", 1, *files, "-nolisten", "tcp", "-noreset", "-quiet")
        self._mouse = socket.socket(socket.AF_UNIX)
        wait_for(
            lambda: self._mouse.connect_ex(str(processes.folder / "mouse.socket")) == 0, "the mouse driver"
        )
        self._send(VERSION, struct.pack("HH", 1, 1))
        self.environment = server.display_environment()

    def _send(self, kind, body):
        self._mouse.sendall(struct.pack("II", 8 + len(body), kind) + body)

    @staticmethod
    def _valuators(mask, accelerated=(0, 0), counts=(0, 0)):
        return struct.pack(
            "I8s64d64d", bool(mask), bytes([mask]), *accelerated, *[0] * 62, *counts, *[0] * 62
        )

    def move(self, right, down, acceleration):
        accelerated = acceleration * right, acceleration * down
        self._send(MOTION, struct.pack("I4x", 0) + self._valuators(3, accelerated, (right, down)))

    def click(self):
        for is_down in (1, 0):
            self._send(BUTTON, struct.pack("iiI4x", 0, 1, is_down) + self._valuators(0))
