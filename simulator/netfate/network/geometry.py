"""Distances in kilometres, on the globe or on a plane. A point is an array whose last axis has its two coordinates."""

import numpy as np

from netfate.arrays import Floats
from netfate.network.model import Coordinates

EARTH_RADIUS = 6371.0
"""The mean radius of the Earth, in kilometres."""
FIBRE_DELAY = 5e-6
"""The delay of one kilometre of fibre, in seconds. Light in glass travels at about 200,000 km/s."""


def distance(a: Floats, b: Floats, coordinates: Coordinates) -> Floats:
    """Return the great-circle or Euclidean distance between the points `a` and `b`, broadcast together.

    The distance is NaN if a position is unknown, or if the coordinates are those of a drawing.
    """
    if coordinates == "degrees":
        return EARTH_RADIUS * _angle(_on_sphere(a), _on_sphere(b))
    return np.linalg.norm(a - b, axis=-1) * (1 if coordinates == "km" else np.nan)


def distance_to_lines(point: Floats, a: Floats, b: Floats, coordinates: Coordinates) -> Floats:
    """Return the distance from a point to each segment from `a` to `b`, which have the shape (segments, 2).

    On the globe, a segment is an arc of a great circle. The nearest point is the foot of the perpendicular if that lies
    on the segment, and otherwise one of the ends.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        if coordinates == "degrees":
            p, u, v = _on_sphere(point), _on_sphere(a), _on_sphere(b)
            pole = np.cross(u, v)
            pole /= np.linalg.norm(pole, axis=-1, keepdims=True)
            foot_is_on_line = (np.vecdot(np.cross(u, p), pole) > 0) & (np.vecdot(np.cross(p, v), pole) > 0)
            perpendicular = EARTH_RADIUS * np.abs(np.arcsin(np.clip(np.vecdot(pole, p), -1, 1)))
        else:
            along = np.vecdot(point - a, b - a) / np.vecdot(b - a, b - a)
            foot_is_on_line = (along > 0) & (along < 1)
            perpendicular = np.linalg.norm(a + along[:, None] * (b - a) - point, axis=-1)
    return np.where(
        foot_is_on_line, perpendicular, np.fmin(distance(point, a, coordinates), distance(point, b, coordinates))
    )


def _on_sphere(points: Floats) -> Floats:
    """Convert (longitude, latitude) in degrees to unit vectors in three dimensions."""
    lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _angle(u: Floats, v: Floats) -> Floats:
    """Return the angle between unit vectors, in radians."""
    return np.arctan2(np.linalg.norm(np.cross(u, v), axis=-1), np.vecdot(u, v))
