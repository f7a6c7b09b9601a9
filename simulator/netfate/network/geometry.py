"""Distances in kilometres, on the globe or on a plane."""

import numpy as np

from netfate.arrays import Floats
from netfate.network.model import Coordinates

EARTH_RADIUS = 6371.0
FIBRE_DELAY = 5e-6
"""Seconds for a kilometre: light in glass travels at about 200,000 km/s."""


def distance(a: Floats, b: Floats, coordinates: Coordinates) -> Floats:
    """From each point in `a` to its partner in `b`; NaN where the positions do not tell."""
    if coordinates == "degrees":
        return EARTH_RADIUS * _angle(_on_sphere(a), _on_sphere(b))
    return np.linalg.norm(a - b, axis=-1) * (1 if coordinates == "km" else np.nan)


def distance_to_lines(point: Floats, a: Floats, b: Floats, coordinates: Coordinates) -> Floats:
    """From a point to the nearest point of each shortest line from `a` to `b`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        if coordinates == "degrees":
            p, u, v = _on_sphere(point), _on_sphere(a), _on_sphere(b)
            pole = np.cross(u, v)
            pole /= np.linalg.norm(pole, axis=-1, keepdims=True)
            abreast = (np.vecdot(np.cross(u, p), pole) > 0) & (np.vecdot(np.cross(p, v), pole) > 0)
            across = EARTH_RADIUS * np.abs(np.arcsin(np.clip(np.vecdot(pole, p), -1, 1)))
        else:
            along = np.vecdot(point - a, b - a) / np.vecdot(b - a, b - a)
            abreast = (along > 0) & (along < 1)
            across = np.linalg.norm(a + along[:, None] * (b - a) - point, axis=-1)
    return np.where(abreast, across, np.fmin(distance(point, a, coordinates), distance(point, b, coordinates)))


def _on_sphere(points: Floats) -> Floats:
    lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _angle(u: Floats, v: Floats) -> Floats:
    return np.arctan2(np.linalg.norm(np.cross(u, v), axis=-1), np.vecdot(u, v))
