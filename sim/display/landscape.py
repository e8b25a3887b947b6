"""Sky, hills, woods and a mown field, generated from a fixed seed so that every participant sees the same."""

from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from mobirig.sim.display.shapes import Array, blend, sheet, texture, tiling_noise

_HAZE = np.array([0.80, 0.87, 0.93])
_HORIZON_M = 400.0
_SKYLINE_DEG = 7.0
_SKYLINE_REPEATS = 2


def _ring(radii: Any, heights: Any, repeats: int) -> tuple[Array, Array]:
    """Points and picture coordinates for a band around the viewer. Its front faces in."""
    turns = np.linspace(0, 1, 73)
    azimuth = 2 * np.pi * (turns - 0.5)
    points = np.stack(
        np.broadcast_arrays(
            np.outer(radii, np.sin(azimuth)), np.outer(radii, np.cos(azimuth)), np.asarray(heights)[:, None]
        ),
        axis=-1,
    )
    uvs = np.stack(np.meshgrid(turns * repeats + 0.2, np.linspace(0, 1, len(radii))), axis=-1)
    return points, uvs


def _sky_colour(elevation_deg: Array) -> Array:
    return blend(_HAZE, (0.24, 0.46, 0.82), 1 - np.exp(-elevation_deg / 15))


def _sky(random: np.random.Generator) -> Any:
    lowest = _SKYLINE_DEG
    elevation, azimuth = np.meshgrid(
        np.linspace(lowest, 90, 512), np.linspace(0, 2 * np.pi, 2048, endpoint=False), indexing="ij"
    )
    # Clouds lie on a plane overhead, so they shrink and flatten toward the horizon.
    reach = 70 / np.tan(np.radians(elevation + 4))
    field = tiling_noise(random, (512, 512), 1.6, coarsest=0.006)
    cover = map_coordinates(
        field, [reach * np.cos(azimuth), reach * np.sin(azimuth)], order=1, mode="grid-wrap"
    )
    thickness = np.clip((cover - 0.45) / 1.7, 0, 1) * np.clip((elevation - lowest) / 9, 0, 1)
    image = blend(
        _sky_colour(elevation), (0.96, 0.97, 0.99), 0.85 * thickness * thickness * (3 - 2 * thickness)
    )
    angles = np.radians(np.linspace(lowest, 90, 16))
    radius = _HORIZON_M / np.cos(angles[0])
    points, uvs = _ring(radius * np.cos(angles), radius * np.sin(angles), 1)
    dome = sheet(points, uvs=uvs)
    dome.set_texture(texture(image, repeat_x=True, mipmap=False))
    return dome


def _skyline(random: np.random.Generator) -> Any:
    rows, columns = 160, 4096
    pixels_per_deg = rows / _SKYLINE_DEG
    elevation = (np.arange(rows)[:, None] + 0.5) / pixels_per_deg + np.zeros(columns)
    image = _sky_colour(elevation)
    for height, swell, colour in ((3.4, 0.75, (0.62, 0.72, 0.82)), (2.3, 0.5, (0.49, 0.62, 0.66))):
        crest = height + swell * tiling_noise(random, (1, columns), 1.5, coarsest=0.0007)
        slope = blend(colour, _HAZE, (crest - elevation) / 9)
        image = blend(image, slope, (crest - elevation) * pixels_per_deg / 2 + 0.5)
    leaves = tiling_noise(random, (rows, columns), 0.9, finest=0.3)
    for count, tallest, haze in ((900, 1.7, 0.38), (420, 1.45, 0.2)):
        stand = tiling_noise(random, (1, columns), 1.0, finest=0.004)[0]
        for centre in random.integers(0, columns, count):
            top = (
                tallest
                * random.uniform(0.55, 1.0)
                * np.clip(1 + 0.2 * stand[centre], 0.5, 1.4)
                * pixels_per_deg
            )
            width = top * random.uniform(0.3, 0.48)
            offsets = np.arange(-int(1.4 * width), int(1.4 * width) + 1)
            patch = np.ix_(np.arange(int(1.25 * top)), (centre + offsets) % columns)
            x, y = np.meshgrid(offsets / width, (patch[0][:, 0] - 0.42 * top) / (0.58 * top))
            green = np.array([0.17, 0.29, 0.13]) * random.uniform(0.85, 1.25) + random.uniform(
                0, 0.04
            ) * np.array([1, 0.6, 0])
            crown = (
                green * (1 + 0.28 * y - 0.2 * x + 0.12 * leaves[patch])[..., None] * (1 - haze)
                + 0.8 * haze * _HAZE
            )
            image[patch] = blend(
                image[patch], crown, (1 - np.hypot(x, y) + 0.09 * leaves[patch]) * width / 1.5 + 0.5
            )
    points, uvs = _ring(
        [_HORIZON_M] * 2, [0, _HORIZON_M * np.tan(np.radians(_SKYLINE_DEG))], _SKYLINE_REPEATS
    )
    band = sheet(points, uvs=uvs)
    band.set_texture(texture(image, repeat_x=True, mipmap=False))
    return band


def _field(random: np.random.Generator) -> Any:
    """Grass whose picture is laid out by direction and depression from the viewpoint.

    That keeps it sharp to the horizon, where a tiled picture would blur without a graphics card's help.
    """
    rows, columns, eye_m = 1024, 4096, 1.6
    # Half the rows go to the nearest 22 degrees below the horizon.
    depression = np.arctan(eye_m / _HORIZON_M) + np.radians(89.7) * np.linspace(1, 0, rows) ** 2
    distance = eye_m / np.tan(depression)
    azimuth = np.linspace(-np.pi / 2, np.pi / 2, columns, endpoint=False)
    x, y = np.outer(distance, np.sin(azimuth)), np.outer(distance, np.cos(azimuth))
    pixel_m = np.abs(np.gradient(distance))[:, None] + distance[:, None] * np.pi / columns
    noise = tiling_noise(random, (512, 512), 0.7, finest=0.3, coarsest=0.02)

    def grain(size_m: float) -> Array:
        values = map_coordinates(noise, [x / size_m, y / size_m], order=1, mode="grid-wrap")
        return np.asarray(values * np.clip(6 * size_m / pixel_m, 0, 1))

    stripes = (
        np.clip(np.sin(np.pi * (x / 3 + 0.5)) * 25 / (1 + distance[:, None]), -1, 1)
        * np.exp(-distance / 90)[:, None]
    )
    blades = tiling_noise(random, (rows, columns // 4), 0.2, finest=0.4)
    light = (
        1
        + 0.06 * stripes
        + 0.05 * grain(0.012)
        + 0.03 * grain(0.07)
        + 0.025 * grain(0.6)
        + 0.045 * np.tile(blades, 4) / (1 + distance[:, None] / 14)
    )
    image = blend((0.29, 0.45, 0.17), (0.43, 0.51, 0.22), 0.4 + 0.17 * grain(0.25)) * light[..., None]
    image = blend(image, _HAZE * 0.85, 0.45 * (1 - np.exp(-distance / 220))[:, None] + np.zeros(columns))
    rings = np.linspace(0, rows - 1, 94).astype(int)
    points, uvs = _ring(distance[rings], np.zeros(len(rings)), 2)
    uvs[..., 0] += 0.3
    ground = sheet(points, uvs=uvs)
    ground.set_texture(texture(image, repeat_x=True, mipmap=False))
    return ground


def add_landscape(world: Any) -> None:
    for make, random in zip((_sky, _skyline, _field), np.random.default_rng(7).spawn(3), strict=True):
        part = make(random)
        part.set_bin("background", 0)
        part.set_depth_write(False)
        part.set_depth_test(False)
        part.reparent_to(world)
