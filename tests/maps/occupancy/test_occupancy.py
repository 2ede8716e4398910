"""ROS occupancy maps, and the lanes laid over them."""

import math

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from planner import InputError, load_map
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.structure import unreachable_parts
from planner.maps.occupancy.image import FREE, OCCUPIED, UNKNOWN, read_occupancy
from planner.maps.parsing.documents import parse_yaml
from tests.maps.helpers import SAMPLES, edit, save_occupancy, warns


def cells(path):
    return read_occupancy(parse_yaml(path.read_text()), path).cells.tolist()


def clearance(warehouse, pixels, resolution=0.05):
    """The least distance from a lane to the square of a dark pixel, or to the image's edge."""
    rows, columns = np.nonzero(np.pad(pixels[::-1], 1) < 250)
    centres = (np.column_stack([columns, rows]) - 0.5) * resolution
    ends = warehouse.positions[[warehouse.lanes.tail, warehouse.lanes.head]]
    points = np.linspace(*ends, 60).reshape(-1, 2)
    nearest = centres[KDTree(centres).query(points, k=6)[1]]
    gaps = np.maximum(abs(nearest - points[:, None]) - resolution / 2, 0)
    return np.linalg.norm(gaps, axis=-1).min()


def rooms(seed):
    """Six rooms in a row, each joined to the next by a door of 75 cm somewhere in the wall."""
    random, pixels = np.random.default_rng(seed), np.full((100, 420), 254)
    for wall in range(70, 420, 70):
        door = random.integers(5, 80)
        pixels[:door, wall : wall + 4] = pixels[door + 15 :, wall : wall + 4] = 0
    return pixels


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [OCCUPIED, UNKNOWN, UNKNOWN, FREE]),
        ({"free_thresh": 0.25}, [OCCUPIED, UNKNOWN, FREE, FREE]),
        ({"negate": 1}, [FREE, UNKNOWN, OCCUPIED, OCCUPIED]),
        ({"negate": True, "mode": "Scale"}, [FREE, UNKNOWN, OCCUPIED, OCCUPIED]),
        ({"mode": "raw", "negate": 1}, [FREE, OCCUPIED, UNKNOWN, UNKNOWN]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [OCCUPIED, UNKNOWN, UNKNOWN, FREE]),
    ],
)
def test_shades(tmp_path, settings, expected):
    path = save_occupancy(tmp_path / "map.yaml", [[0, 100, 205, 255]], **settings)
    assert cells(path) == [expected]


@pytest.mark.parametrize(
    "kind", ["L.pgm", "RGB.png", "P.png", "RGBA.png", "L.bmp", "16.png", "16.pgm"]
)
def test_kinds_of_image(tmp_path, kind):
    mode, suffix = kind.split(".")
    shades = np.array([[0, 205], [254, 254]], np.uint8)
    wide = np.int32 if suffix == "pgm" else np.uint16  # what every Pillow saves in 16 bits
    deep = Image.fromarray(shades.astype(wide) * 257)
    image = deep if mode == "16" else Image.fromarray(shades).convert(mode)
    path = save_occupancy(tmp_path / "map.yaml", image, f".{suffix}")
    assert cells(path) == [[FREE, FREE], [OCCUPIED, UNKNOWN]]  # the bottom row comes first


def test_transparent_pixels_are_unknown(tmp_path):
    path = save_occupancy(tmp_path / "map.yaml", [[[254, 255], [254, 254], [0, 0]]])
    assert cells(path) == [[FREE, UNKNOWN, UNKNOWN]]


@pytest.mark.parametrize(("yaw", "expected"), [(0, [11.5, 20.5]), (math.pi / 2, [9.5, 21.5])])
def test_the_origin_is_the_corner_at_the_bottom_left(tmp_path, yaw, expected):
    pixels = [[0, 0, 0, 0], [0, 0, 0, 0], [0, 254, 254, 0]]
    path = save_occupancy(tmp_path / "map.yaml", pixels, resolution=1, origin=[10, 20, yaw])
    warehouse = load_map(path, radius=0.25)
    assert warehouse.positions[0].tolist() == pytest.approx(expected)
    assert warehouse.names[0] == "{:.2f},{:.2f}".format(*expected)
    with pytest.raises(InputError, match=f"the nearest is '{warehouse.names[0]}'"):
        warehouse.find("10,20")


def test_free_grey_gets_a_warning(samples):
    assert not load_map(samples / "room.yaml").warnings
    assert warns(load_map(edit(samples / "room.yaml", "0.196", "0.25")), "4 pixels of unknown grey")


@pytest.mark.parametrize("seed", range(8))
def test_lanes_find_every_door_and_keep_clear_of_walls(tmp_path, seed):
    pixels = rooms(seed)
    warehouse = load_map(save_occupancy(tmp_path / "map.yaml", pixels))
    assert not unreachable_parts(warehouse)
    assert np.ptp(warehouse.positions[:, 0]) > 18
    assert clearance(warehouse, pixels) >= 0.3
    assert pdist(warehouse.positions).min() >= 0.6 - 1e-9


def test_no_lane_passes_a_door_that_is_too_narrow(tmp_path):
    warehouse = load_map(save_occupancy(tmp_path / "map.yaml", rooms(0)), radius=0.4)
    assert len(unreachable_parts(warehouse)) == 5


@pytest.mark.parametrize("seed", range(4))
def test_lanes_keep_clear_of_specks(tmp_path, seed):
    pixels = np.where(np.random.default_rng(seed).random((160, 160)) < 0.003, 0, 254)
    assert clearance(load_map(save_occupancy(tmp_path / "map.yaml", pixels)), pixels) >= 0.3


def test_a_slanting_aisle_is_followed(tmp_path):
    rows, columns = np.indices((200, 400))
    pixels = np.where(abs(rows - 0.37 * columns - 20) < 10, 254, 0)
    warehouse = load_map(save_occupancy(tmp_path / "map.yaml", pixels))
    assert not unreachable_parts(warehouse) and not crowded_nodes(warehouse, 0.3)
    assert np.ptp(warehouse.positions[:, 0]) > 17
    assert clearance(warehouse, pixels) >= 0.3


def test_spacing(tmp_path):
    path = save_occupancy(tmp_path / "map.yaml", np.full((100, 100), 254))
    assert load_map(path).lanes.length.min() == pytest.approx(0.9)
    assert load_map(path, spacing=2).lanes.length.min() == pytest.approx(2)
    with pytest.raises(InputError, match="too tight"):
        load_map(path, spacing=0.5)
    with pytest.raises(InputError, match="no room"):
        load_map(path, radius=3)


@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.2])
def test_a_keepout_mask_has_its_own_frame(tmp_path, resolution):
    path = save_occupancy(tmp_path / "map.yaml", np.full((100, 200), 254))
    line = np.zeros((round(6 / resolution), 1))  # one pixel wide, across the map at x = 4
    mask = save_occupancy(tmp_path / "mask.yaml", line, resolution=resolution, origin=[4, -0.5, 0])
    warehouse = load_map(path, keepout=mask)
    assert len(unreachable_parts(warehouse)) == 1
    assert abs(warehouse.positions[:, 0] - 4).min() >= 0.3


def test_a_mask_that_misses_the_map_gets_a_warning(tmp_path):
    mask = save_occupancy(tmp_path / "mask.yaml", [[0]], origin=[100, 0, 0])
    assert warns(load_map(SAMPLES / "room.yaml", keepout=mask), "closes no free part")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("room.yaml", "0.0]", "nan]", "the origin's yaw must be a finite number, not 'nan'"),
        ("room.yaml", "-1.5", ".nan", "the origin's x must be a finite number"),
        ("room.yaml", "-1.5", "-1,5", r"origin must be \[x, y, yaw\]"),
        ("room.yaml", "negate: 0\n", "", "needs negate"),
        ("room.yaml", "trinary", "binary", "mode is 'binary'"),
        ("room.yaml", "0.65", "65", r"occupied_thresh \(65\) <= 1"),
        ("room.yaml", "room.pgm", "hall.map", "hall.map: not a PGM"),
        ("room.pgm", "9 8", "9 9", "room.pgm: the image is damaged"),
        ("room.pgm", "9 8", "9000 9000", "limit of 64,000,000 pixels"),
        ("room.pgm", "9 8", "900000 900000", "limit of 64,000,000 pixels"),
    ],
)
def test_faults_are_named(samples, name, old, new, message):
    edit(samples / name, old, new)
    with pytest.raises(InputError, match=message):
        load_map(samples / "room.yaml")


def test_an_image_alone_is_refused():
    with pytest.raises(InputError, match="give the YAML file"):
        load_map(SAMPLES / "room.pgm")
