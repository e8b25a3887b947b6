"""Other programs' files, written without any of mobirig's code."""

import struct

import edfio
import numpy as np
import pybv

LABELS = ["Fz", "Cz", "Pz", "Oz"]


def noise_uv(samples, channels=4, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (samples, channels)).round(1)


def write_brainvision(path, data_uv, rate, events=None, labels=LABELS):
    """`events` are (sample, code) pairs."""
    pybv.write_brainvision(
        data=data_uv.T * 1e-6,
        sfreq=float(rate),
        ch_names=list(labels),
        fname_base=path.stem,
        folder_out=path.parent,
        events=None if events is None else np.array(events, int),
    )
    return path


def write_edf(path, signals, annotations=()):
    """`signals` are (label, values, rate, unit). Whole numbers are stored exactly."""
    made = [
        edfio.EdfSignal(
            np.asarray(values, float),
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=(-32768, 32767),
        )
        for label, values, rate, unit in signals
    ]
    edfio.Edf(made, annotations=[edfio.EdfAnnotation(*fields) for fields in annotations]).write(path)
    return path


def _chunk(tag, content):
    return struct.pack("<BQH", 8, len(content) + 2, tag) + content


def xdf_stream(name, kind, rate, stamps, values, labels=(), unit="", offsets=((0.0, 0.0),)):
    """`values` is a (samples, channels) array, or a list of texts. `offsets` are (time, offset) pairs."""
    is_text = isinstance(values, list)
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{1 if is_text else values.shape[1]}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    parts = [(2, header.encode()), *((4, struct.pack("<dd", *pair)) for pair in offsets)]
    rows = [
        struct.pack("<Bd", 8, stamp)
        + (bytes([1, len(value.encode())]) + value.encode() if is_text else value.astype("<f4").tobytes())
        for stamp, value in zip(stamps, values, strict=True)
    ]
    for first in range(0, len(rows), 200):
        some = rows[first : first + 200]
        parts.append((3, bytes([1, len(some)]) + b"".join(some)))
    return [*parts, (6, b"<info><sample_count>0</sample_count></info>")]


def write_xdf(path, *streams):
    chunks = (
        _chunk(tag, struct.pack("<I", number) + content)
        for number, stream in enumerate(streams, start=1)
        for tag, content in stream
    )
    path.write_bytes(b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>") + b"".join(chunks))
    return path


def write_rows(path, rows, delimiter=",", **options):
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    path.write_text(text, **{"encoding": "utf-8"} | options)
    return path
