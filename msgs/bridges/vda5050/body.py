"""What a vehicle is, by its factsheet: its type, its outline, and whether the site has room."""

import cmath
import math
import re

from msgs.bridges.layout import Layout
from msgs.bridges.vda5050.factsheet import Envelope, Factsheet, PhysicalParameters
from msgs.errors import InputError
from msgs.vehicles import MAX_CORNERS, Corners, checked_footprint

SLACK_METRES = 0.02  # factsheets round
# Envelopes may also be the fields of its scanners, which reach far beyond its body.
_FIELD = re.compile(r"safe|protect|warn|field|scan|detect|schutz|feld", re.IGNORECASE)
_BODY = re.compile(r"load|laden|mech|body|chassis|contour|footprint|outline", re.IGNORECASE)


class Body:
    """`trouble` says why the envelopes cannot be used, if they cannot."""

    def __init__(self, sheet: Factsheet, manufacturer: str) -> None:
        self.physical = sheet.physical_parameters
        self.series = series = str(sheet.type_specification.series_name).strip()
        self._names = [f"{manufacturer}.{series}", series] if series else []
        self.footprint: Corners | None = None
        self.trouble: str | None = None
        try:
            self.footprint = _outline(sheet.agv_geometry.envelopes2d, self.physical)
        except InputError as error:
            self.trouble = f"the envelopes2d of its factsheet are ignored: {error}"

    def type_among(self, types: list[str]) -> str | None:
        folded = {name.casefold(): name for name in reversed(types)}
        exact = [name for name in self._names if name in types]
        return next(filter(None, exact + [folded.get(n.casefold()) for n in self._names]), None)

    def misfit(self, layout: Layout, tolerance: float) -> tuple[str | None, bool]:
        """What its length and width say against its room, and whether that must halt it.

        They do not say where its origin is. An outline does, and the planner judges that.
        """
        width, length = self.physical.width, self.physical.length
        if self.footprint or not (width or length):
            return None, False
        if vehicle := layout.vehicle:
            room = [
                max(axis) - min(axis) + 2 * (vehicle.rounding + vehicle.margin)
                for axis in zip(*((c.real, c.imag) for c in vehicle.corners), strict=True)
            ]
            if max(length - room[0], width - room[1]) <= SLACK_METRES:
                return None, False
            sizes = f"{length:g} by {width:g} m", f"{room[0]:.3g} by {room[1]:.3g} m"
            return (
                f"it is {sizes[0]} by its factsheet, and the type {vehicle.name!r} {sizes[1]}",
                True,
            )
        needed, radius = math.hypot(width, length) / 2 + tolerance, layout.floor.radius
        if round(needed, 2) <= radius:
            return None, False
        note = f"by its factsheet it needs a radius of {needed:.2f} m, not {radius:g} m"
        return note, min(width, length) > 2 * radius


def _outline(envelopes: tuple[Envelope, ...], physical: PhysicalParameters) -> Corners | None:
    """The one envelope of its body, or the hull of several, such as with and without a load."""
    bodies: list[list[complex]] = []
    unnamed: list[list[complex]] = []
    for envelope in envelopes:
        points, name = [complex(p.x, p.y) for p in envelope.polygon_points], str(envelope.set)
        words = name if _FIELD.search(name) or _BODY.search(name) else envelope.description
        if points and not _FIELD.search(words):
            (bodies if _BODY.search(words) else unnamed).append(points)
    # Of those that do not say what they are, one far longer or wider than the vehicle is a field.
    fitting = [points for points in unnamed if not _is_far_larger(points, physical)]
    bodies = bodies + fitting or unnamed
    if not bodies:
        return None
    corners = bodies[0]
    if bodies[1:] or len(corners) > MAX_CORNERS:
        corners = _hull([point for points in bodies for point in points])
    if len(corners) > MAX_CORNERS:
        corners = _enclosing(corners)
    return checked_footprint([(corner.real, corner.imag) for corner in corners])


def _is_far_larger(points: list[complex], physical: PhysicalParameters) -> bool:
    x, y = [point.real for point in points], [point.imag for point in points]
    pairs = (max(x) - min(x), physical.length), (max(y) - min(y), physical.width)
    return any(0 < 1.5 * stated < extent for extent, stated in pairs)


def _hull(points: list[complex]) -> list[complex]:
    ordered = sorted(set(points), key=lambda point: (point.real, point.imag))
    hull: list[complex] = []
    for side in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for point in side:
            while (
                chain[1:] and ((chain[-1] - chain[-2]).conjugate() * (point - chain[-1])).imag <= 0
            ):
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return hull


def _enclosing(hull: list[complex]) -> list[complex]:
    """A polygon round a hull, with few enough corners. Its sides face evenly all round."""
    step = math.tau / MAX_CORNERS
    normals = [cmath.rect(1, side * step) for side in range(MAX_CORNERS)]
    reach = [max((point / normal).real for point in hull) for normal in normals]
    corners = (
        normal * complex(here, (after - here * math.cos(step)) / math.sin(step))
        for normal, here, after in zip(normals, reach, reach[1:] + reach[:1], strict=True)
    )
    return _hull([complex(round(c.real, 4), round(c.imag, 4)) for c in corners])
