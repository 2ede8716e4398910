"""ROS occupancy maps: a YAML file and the image it names, read as Nav2's map_io reads them."""

import io
import math
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from msgs.errors import InputError
from planner.arrays import Flags, Floats
from planner.maps.parsing.documents import beside, parse_yaml, reading
from planner.maps.values import flag, listing, mapping, number, positive, shown
from planner.text import read_bytes, read_text

FREE, UNKNOWN, OCCUPIED, KEEPOUT = range(4)
MAX_PIXELS = 64_000_000
MAX_MASK_FINENESS = 100  # pixels of a mask in half the diagonal of one of the map
UNKNOWN_GREY = 205  # what ROS's map savers paint where nothing was seen
FAINTEST_GREY = 16  # shades from white; what is fainter is a clean floor
LARGE_AREA = 1.0  # square metres

Pixels = NDArray[np.uint8]

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")


@dataclass(frozen=True, eq=False)
class Occupancy:
    """What is at each pixel. Row 0 is the bottom of the image, and its outer corner the origin."""

    cells: Pixels
    resolution: float  # metres a pixel
    origin: tuple[float, float, float]  # x, y, yaw
    warnings: list[str] = field(default_factory=list)

    def to_metres(self) -> Floats:
        """The affine matrix from (row, column, 1) of a pixel to (x, y, 1) of its centre."""
        x, y, yaw = self.origin
        cos, sin = self.resolution * math.cos(yaw), self.resolution * math.sin(yaw)
        return np.array(
            [[-sin, cos, x + (cos - sin) / 2], [cos, sin, y + (cos + sin) / 2], [0, 0, 1]]
        )


def read_occupancy(settings: dict[str, Any], path: Path) -> Occupancy:
    if missing := [key for key in _KEYS if settings.get(key) is None]:
        raise InputError(f"an occupancy map needs {', '.join(missing)}")
    resolution = positive(settings["resolution"], "resolution")
    if not 1e-4 <= resolution <= 100:
        raise InputError(f"resolution is {resolution:g}; it must be 0.0001 to 100 metres a pixel")
    origin = listing(settings["origin"], "origin")
    if len(origin) != 3:
        raise InputError(f"origin must be [x, y, yaw], not {shown(origin)}")
    x, y, yaw = (
        number(value, f"the origin's {key}")
        for key, value in zip(("x", "y", "yaw"), origin, strict=True)
    )
    mode = str(settings.get("mode") or "trinary").strip().lower()
    meaning = _meaning_of_shades(settings, mode)
    shades, alpha = _read_image(beside(path, settings["image"], "image"))
    cells = meaning[shades]
    if alpha is not None and mode != "raw":
        cells[alpha < 255] = UNKNOWN
    notes = []
    if mode != "raw":
        negate = flag(settings["negate"], "negate")
        notes = _free_greys(shades, cells == FREE, negate, resolution, mode == "trinary")
    return Occupancy(cells[::-1], resolution, (x, y, yaw), notes)


def _free_greys(
    shades: Pixels, free: Flags, negate: bool, resolution: float, trinary: bool
) -> list[str]:
    """Warn of grey that counts as free: any of the usual shade, or a large area of another."""
    darkness = shades if negate else 255 - shades
    grey = free & (darkness >= FAINTEST_GREY)
    if trinary and (pixels := np.count_nonzero(grey & (shades == UNKNOWN_GREY))):
        shade, kind = UNKNOWN_GREY, "unknown grey"
    else:
        inner = grey[1:-1] & grey[2:] & grey[:-2]  # the blurred edge of a wall is no area
        inner = inner[:, 1:-1] & inner[:, 2:] & inner[:, :-2]
        if not inner.any() or np.count_nonzero(inner) * resolution**2 < LARGE_AREA:
            return []
        shade, kind = int(np.bincount(shades[1:-1, 1:-1][inner]).argmax()), "grey"
        pixels = np.count_nonzero(grey)
    threshold = (math.ceil((shade if negate else 255 - shade) * 1000 / 255) - 1) / 1000
    return [
        f"free_thresh makes {pixels:,} pixels of {kind} ({shade}) free, so robots may be sent "
        f"where nothing was mapped. Set free_thresh to {threshold:g} to keep them out."
    ]


def with_keepout(occupancy: Occupancy, path: Path) -> Occupancy:
    """Close the pixels that a mask marks as occupied. It has its own origin and resolution."""
    with reading(path):
        mask = read_occupancy(mapping(parse_yaml(read_text(path)), "a keep-out mask"), path)
    closed = mask.cells == OCCUPIED
    to_mask = np.linalg.solve(mask.to_metres(), occupancy.to_metres())
    if not np.allclose(to_mask[:2, :2], np.eye(2)):  # sampling must not step over a thin line
        reach = math.ceil(occupancy.resolution / mask.resolution / math.sqrt(2))
        if reach > MAX_MASK_FINENESS:
            raise InputError(f"{path.name} is too fine a mask: {mask.resolution:g} m a pixel")
        closed = scipy.ndimage.maximum_filter(np.pad(closed, reach), 2 * reach + 1)
        to_mask[:2, 2] += reach
    closed = scipy.ndimage.affine_transform(
        closed, to_mask[:2], output_shape=occupancy.cells.shape, order=0, mode="grid-constant"
    )
    closed &= occupancy.cells == FREE
    notes = [] if closed.any() else [f"{path.name} closes no free part of the map."]
    cells = np.where(closed, np.uint8(KEEPOUT), occupancy.cells)
    return replace(occupancy, cells=cells, warnings=occupancy.warnings + notes)


def _meaning_of_shades(settings: dict[str, Any], mode: str) -> Pixels:
    """What each of the 256 shades stands for. One between the thresholds is not driven on."""
    if mode not in _MODES:
        raise InputError(f"mode is {shown(mode)}, not one of {', '.join(_MODES)}")
    free, occupied = (number(settings[key], key) for key in ("free_thresh", "occupied_thresh"))
    if not 0 <= free <= occupied <= 1:
        raise InputError(
            f"needs 0 <= free_thresh ({free:g}) <= occupied_thresh ({occupied:g}) <= 1"
        )
    negate, shade = flag(settings["negate"], "negate"), np.arange(256)
    if mode == "raw":  # the shade is the occupancy in per cent
        is_free, is_occupied = shade == 0, shade == 100
    else:
        occupancy = (shade if negate else 255 - shade) / 255
        is_free, is_occupied = occupancy <= free, occupancy >= occupied
    return np.select([is_free, is_occupied], [FREE, OCCUPIED], UNKNOWN).astype(np.uint8)


def _read_image(path: Path) -> tuple[Pixels, Pixels | None]:
    """Shades of grey from the top row down, and the alpha channel if there is one."""
    data = io.BytesIO(read_bytes(path, 4 * MAX_PIXELS))
    too_large = InputError(f"{path}: more than the limit of {MAX_PIXELS:,} pixels")
    try:
        with warnings.catch_warnings(action="ignore"):  # Pillow warns of sizes refused below
            image = Image.open(data, formats=("PPM", "PNG", "BMP", "JPEG"))
            if image.width * image.height <= MAX_PIXELS:
                return _channels(image)
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not a PGM, PNG, BMP or JPEG image") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the image is damaged: {shown(str(error))}") from None
    raise too_large


def _channels(image: Image.Image) -> tuple[Pixels, Pixels | None]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
        return (np.asarray(image) // 257).astype(np.uint8), None
    if image.has_transparency_data:
        both = np.asarray(image.convert("RGBA").convert("LA"))
        return both[..., 0], both[..., 1]
    return np.asarray(image.convert("L")), None
