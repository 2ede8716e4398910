"""Where the traffic editor's coordinates lie in metres, as Open-RMF's generator places them.

A spot is a complex number, x + iy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msgs.errors import InputError
from planner.maps.values import label, listing, mapping, point, positive, shown, whole

MAX_FIXTURES = 1000  # lifts, or one level's doors or fiducials; each is held against all else

Spots = NDArray[np.complex128]
Frame = Callable[[Spots], Spots]
Record = dict[str, Any]


def parameters(given: Any, what: str) -> Record:
    """The editor writes each value as [type, value]."""
    return {
        key: value[1] if isinstance(value, list) and len(value) == 2 else value
        for key, value in mapping(given, what).items()
    }


def read_spots(entries: list[Any], what: str) -> Spots:
    """Of entries that start with an x and a y."""
    spots = (
        point(listing(entry, f"{what} {at}"), f"{what} {at}") for at, entry in enumerate(entries)
    )
    return np.array([complex(*spot) for spot in spots], complex)


def edges(level: Record, kind: str, what: str) -> list[tuple[int, int, Record]]:
    """A level's lanes, doors or measurements: the indices of two vertices, and parameters."""
    count, found = len(listing(level.get("vertices"), f"{what}: vertices")), []
    for at, entry in enumerate(listing(level.get(f"{kind}s"), f"{what}: {kind}s")):
        place = f"{what}, {kind} {at}"
        if len(listing(entry, place)) not in (2, 3):
            raise InputError(f"{place} must be two numbers and parameters, not {shown(entry)}")
        start, end = (whole(index, f"{place}: a vertex's index") for index in entry[:2])
        if max(start, end) >= count:
            raise InputError(f"{place} names vertex {max(start, end)}, which the level lacks")
        found.append((start, end, parameters(entry[2] if entry[2:] else None, place)))
    return found


def limit_fixtures(count: int, what: str) -> None:
    if count > MAX_FIXTURES:
        raise InputError(f"{what} number {count:,}; the limit is {MAX_FIXTURES:,}")


def doors_on(lanes: Spots, doors: list[tuple[str, complex, complex]], what: str) -> dict[int, str]:
    """The door that each lane passes through, if any. A door is a name and two posts."""
    limit_fixtures(len(doors), f"{what}: doors")
    (tails, heads), found = lanes.T, dict[int, str]()
    for name, *posts in doors:
        across = [
            ((spot - posts[0]) * np.conj(posts[1] - posts[0])).imag for spot in (tails, heads)
        ]
        beside = [((post - tails) * np.conj(heads - tails)).imag for post in posts]
        meets = (across[0] * across[1] <= 0) & (beside[0] * beside[1] <= 0)
        found |= dict.fromkeys(np.flatnonzero(meets & (across[0] != across[1])).tolist(), name)
    return found


def level_frames(
    building: Record, levels: dict[str, Record], reference: str, warnings: list[str]
) -> dict[str, Frame]:
    system = building.get("coordinate_system") or "reference_image"
    if system == "cartesian_meters":
        return dict.fromkeys(levels, lambda spots: spots)
    if system == "wgs84":
        crs = parameters(building.get("parameters"), "parameters").get("generate_crs")
        return dict.fromkeys(levels, _projection(label(crs, "parameters: generate_crs"), warnings))
    if system != "reference_image":
        raise InputError(
            f"coordinate_system is {shown(system)}, not reference_image, cartesian_meters or "
            "wgs84; give the navigation graph that `building_map_generator nav` makes of it"
        )
    scale = _scale(levels[reference], f"level {shown(reference)}")
    marks = _fiducials(levels[reference], f"level {shown(reference)}")
    return {
        name: _drawing(scale, 0) if name == reference else _aligned(name, level, marks, scale)
        for name, level in levels.items()
    }


def _drawing(factor: complex, shift: complex) -> Frame:
    """In a drawing, y runs downwards."""
    return lambda pixels: factor * pixels.conj() + shift


def _scale(level: Record, what: str) -> float:
    """Metres a pixel: the mean of what the measurements say."""
    pixels = read_spots(listing(level.get("vertices"), f"{what}: vertices"), f"{what}, vertex")
    scales = [
        positive(given.get("distance"), f"{what}: a measurement's distance")
        / _apart(abs(pixels[start] - pixels[end]), f"{what}: the ends of a measurement")
        for start, end, given in edges(level, "measurement", what)
    ]
    if not scales:
        raise InputError(f"{what} has no measurement, so its drawing has no scale; add one")
    return sum(scales) / len(scales)


def _fiducials(level: Record, what: str) -> dict[str, complex]:
    entries = listing(level.get("fiducials"), f"{what}: fiducials")
    limit_fixtures(len(entries), f"{what}: fiducials")
    spots = read_spots(entries, f"{what}, fiducial").conj().tolist()
    return {str(entry[2]): spot for entry, spot in zip(entries, spots, strict=True) if entry[2:]}


def _aligned(name: str, level: Record, reference: dict[str, complex], scale: float) -> Frame:
    """Turn, scale and shift a level so that its fiducials meet those of the reference level."""
    what = f"level {shown(name)}"
    own = _fiducials(level, what)
    common = [mark for mark in reference if mark in own]
    if len(common) < 2:
        return _unaligned(level, what)
    there, here = (np.array([marks[mark] for mark in common]) for marks in (reference, own))
    one, other = np.triu_indices(len(common), 1)
    wanted, drawn = there[other] - there[one], here[other] - here[one]
    _apart(min(abs(wanted).min(), abs(drawn).min()), f"{what}: two fiducials")
    ratios = drawn / wanted
    factor = scale / abs(ratios).mean() * np.exp(-1j * np.angle((ratios / abs(ratios)).sum()))
    return _drawing(factor, (scale * there - factor * here).mean())


def _unaligned(level: Record, what: str) -> Frame:
    """The generator would leave such a level in pixels, which matters only if it has lanes."""
    if level.get("lanes"):
        raise InputError(f"{what} needs two fiducials in common with the reference level")
    return _drawing(1, 0)


def _apart(pixels: float, what: str) -> float:
    if pixels < 1e-6:
        raise InputError(f"{what} lie on one spot")
    return float(pixels)


def _projection(name: str, warnings: list[str]) -> Frame:
    """The generator takes a system's second axis for x, and does not apply the offset."""
    import pyproj  # few maps need it

    try:
        crs = pyproj.CRS(name)
        transformer = pyproj.Transformer.from_crs("EPSG:4326", crs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"generate_crs is {shown(name)}, no known coordinate system") from None
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"generate_crs is {shown(name)}, which is not in metres")
    if crs.axis_info[0].direction == "east":
        warnings.append(f"As in Open-RMF's own graphs in {shown(name)}, x is north and y east.")

    def project(degrees: Spots) -> Spots:
        y, x = transformer.transform(degrees.imag.tolist(), degrees.real.tolist())
        if not np.isfinite([x, y]).all():
            raise InputError(f"a longitude or a latitude lies outside {shown(name)}")
        return np.asarray(np.round(x, 6) + 1j * np.round(y, 6))  # alike on every machine

    return project
