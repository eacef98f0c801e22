"""Between WGS 84 and the site's plane, which touches the ellipsoid at the origin."""

import numpy as np
import pymap3d
from numpy.typing import ArrayLike, NDArray

from moonpool.config.site import Origin
from moonpool.errors import InputError

Array = NDArray[np.float64]

FARTHEST_M = 50_000.0
"""No tethered vehicle works this far from its site's origin. Assumed."""
_SUSPECT_M = 2000.0
_EARTH_RADIUS_M = 6_371_000.0


def require_origin(origin: Origin | None) -> Origin:
    """Refuse a site that is not on the map."""
    if origin is None:
        raise InputError(
            "the site has no origin, so latitude and longitude cannot be placed. "
            "Add `origin: {latitude_deg: ..., longitude_deg: ...}` to it."
        )
    return origin


def to_site(latitude_deg: ArrayLike, longitude_deg: ArrayLike, origin: Origin | None) -> Array:
    """A row of east and north for each point. Refuses points that cannot be at this site."""
    home = require_origin(origin)
    north_deg, east_deg = (
        np.atleast_1d(np.asarray(x, float)) for x in (latitude_deg, longitude_deg)
    )
    places, away_m = _local(north_deg, east_deg, home)
    worst = int(away_m.argmax())
    if away_m[worst] <= _SUSPECT_M:
        return places
    point = f"latitude {north_deg[worst]:.8g}, longitude {east_deg[worst]:.8g}"
    if _local(east_deg, north_deg, home)[1][worst] < min(away_m[worst] / 10, FARTHEST_M):
        raise InputError(
            f"{point} is not at this site, but would be with the two swapped. Swap them: "
            "GeoJSON and KML put the longitude first."
        )
    if np.isinf(away_m[worst]):
        raise InputError(f"{point} is not on the globe. Give degrees on WGS 84 (EPSG:4326).")
    if away_m[worst] > FARTHEST_M:
        raise InputError(
            f"{point} is {away_m[worst] / 1000:,.0f} km from the site's origin at latitude "
            f"{home.latitude_deg:.8g}, longitude {home.longitude_deg:.8g}. Check the signs, and "
            "that latitude and longitude are not swapped."
        )
    return places


def to_globe(east_m: ArrayLike, north_m: ArrayLike, origin: Origin | None) -> tuple[Array, Array]:
    """The latitudes and longitudes of points on the site's plane."""
    home = require_origin(origin)
    east, north = (np.atleast_1d(np.asarray(x, float)) for x in (east_m, north_m))
    up = -(east**2 + north**2) / (2 * _EARTH_RADIUS_M)  # the sea falls away from the plane
    found = pymap3d.enu2geodetic(east, north, up, home.latitude_deg, home.longitude_deg, 0)
    return np.atleast_1d(found[0]), np.atleast_1d(found[1])


def _local(latitude_deg: Array, longitude_deg: Array, home: Origin) -> tuple[Array, Array]:
    """The places, and their distances: infinite for what is no latitude and longitude."""
    real = (np.abs(latitude_deg) <= 90) & (np.abs(longitude_deg) <= 360)
    angles = np.where(real, latitude_deg, 0.0), np.where(real, longitude_deg, 0.0)
    enu = np.column_stack(
        pymap3d.geodetic2enu(*angles, 0, home.latitude_deg, home.longitude_deg, 0)
    )
    return enu[:, :2], np.where(real, np.linalg.norm(enu, axis=1), np.inf)
