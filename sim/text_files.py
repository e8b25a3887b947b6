"""Reading text as people's editors save it."""

import codecs
import locale
import logging
import sys
from pathlib import Path

from mobirig.sim.errors import InputError

log = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"


def _decode_code_page(path: Path, raw: bytes, first_bad_byte: int) -> str:
    line = raw.count(b"\n", 0, first_bad_byte) + 1
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    # Some valid UTF-8 beyond ASCII means a damaged UTF-8 file, or a code page that is not Western.
    if code_page == "cp1252" and not raw.decode(errors="ignore").isascii():
        raise InputError(f"{path}, line {line}: not UTF-8 text. Check that line, and save the file as UTF-8.")
    log.warning(
        f"{path}, line {line}: not UTF-8, so it is read as {code_page}. To be sure, save it as UTF-8."
    )
    return raw.decode(code_page, errors="replace")


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text with plain line ends, whatever its encoding."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{path}: cannot be read ({cause}). Check the path.") from None
    if len(raw) > limit_bytes:
        raise InputError(f"{path}: over {limit_bytes:,} bytes, which is too large. Is it the right file?")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        text = "\0" if b"\0" in raw else _decode_code_page(path, raw, error.start)
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Is it the right file? If so, save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
