"""The shapes in an openTCS model: positions, the curves of its drawing, envelopes and vehicles."""

from typing import Any
from xml.etree.ElementTree import Element

from msgs.errors import InputError
from msgs.vehicles import Vehicle
from msgs.ways import OTHER_TYPE
from planner.maps.degrees import as_it_is
from planner.maps.parsing.draft import Draft
from planner.maps.rules.outlines import Nurbs, beziers, checked_envelope
from planner.maps.rules.uses import Attributes, folded
from planner.maps.values import Spot, label, number, optional, point, positive, shown, within

MILLIMETRES = 1000
USUAL_SCALE = 50  # millimetres a unit of the drawing
USUAL_WIDTH = 1000  # millimetres; openTCS gives it to vehicles from before its version 6

# The degree of a Bézier path, by the number of its control points. With 5 it has two pieces.
_DEGREES = {1: 2, 2: 3, 5: 3}


def name_of(element: Element) -> str:
    return label(element.get("name"), f"the name of a <{element.tag}>")


def properties(element: Element) -> dict[str, str]:
    given = element.findall("property")
    return {each.get("name", "").strip(): each.get("value", "") for each in given}


def position(element: Element, what: str) -> Spot:
    """Version 7 renamed the attributes."""
    x, y = (element.get(f"position{axis.upper()}", element.get(f"{axis}Position")) for axis in "xy")
    return number(x, f"x of {what}") / MILLIMETRES, number(y, f"y of {what}") / MILLIMETRES


class Drawing:
    """Before version 7 a point also has a place in the drawing, which need not be its position."""

    def __init__(self, model: Element) -> None:
        layout = next(model.iterfind("visualLayout"), Element("visualLayout"))
        self._scales = [
            (optional(number, layout.get(key), f"visualLayout: {key}") or USUAL_SCALE) / MILLIMETRES
            for key in ("scaleX", "scaleY")
        ]
        self._older = {
            element.get("visualizedObjectName"): properties(element)
            for element in model.iterfind("visualLayout/modelLayoutElement")
        }
        self._points = {name_of(point): point for point in model.findall("point")}

    def spot(self, node: str) -> Spot | None:
        element = self._points[node]
        layout, older = element.find("pointLayout"), self._older.get(element.get("name"), {})
        if layout is None and "POSITION_X" in older:
            place = {f"{axis}Position": older.get(f"POSITION_{axis.upper()}", "") for axis in "xy"}
            layout = Element("pointLayout", place)
        if layout is None or layout.get("xPosition") is None:
            return None
        return position(layout, f"the drawing of point {shown(node)}")

    def curve(self, draft: Draft, path: Element, ends: list[str]) -> Nurbs | None:
        kind, controls = self._connection(path)
        if kind not in ("BEZIER", "BEZIER_3", "POLYPATH") or not controls:
            if kind != "DIRECT":
                draft.remark("Took bent paths with no control points to be straight", *ends)
            return None
        if kind != "POLYPATH" and len(controls) not in _DEGREES:
            raise InputError(f"a Bézier path has 1, 2 or 5 control points, not {len(controls)}")
        tail, head = real = [complex(*draft.nodes[end]["pos"]) for end in ends]
        start, end = drawn = [complex(*self.spot(end) or draft.nodes[end]["pos"]) for end in ends]
        if drawn != real:
            draft.remark("Moved curves onto their points, which are drawn elsewhere", *ends)
            factor = (head - tail) / (end - start) if end != start and head != tail else 1
            controls = [tail + factor * (control - start) for control in controls]
        inner = [(round(c.real, 6) + 0.0, round(c.imag, 6) + 0.0) for c in controls]
        spots = [(tail.real, tail.imag), *inner, (head.real, head.imag)]
        return beziers(spots, 1 if kind == "POLYPATH" else _DEGREES[len(controls)])

    def _connection(self, path: Element) -> tuple[str, list[complex]]:
        """Its kind, and its control points in metres. In the drawing, y runs downwards."""
        given: list[Any]
        if (layout := path.find("pathLayout")) is not None:
            kind = layout.get("connectionType")
            given = [(each.get("x"), each.get("y")) for each in layout.findall("controlPoint")]
        else:
            older = self._older.get(path.get("name"), {})
            kind, text = older.get("CONN_TYPE"), older.get("CONTROL_POINTS", "")
            given = [pair.split(",") for pair in text.split(";") if pair.strip()]
        spots = (point(pair, "a control point") for pair in given)
        across, up = self._scales
        return (kind or "DIRECT").strip().upper(), [complex(x * across, -y * up) for x, y in spots]


class Fleet:
    """The model's vehicles as types. Those that are built alike go by the first one's name."""

    def __init__(self, draft: Draft, model: Element) -> None:
        self._draft = draft
        self._keys: dict[str, str | None] = {}  # of each type's envelopes
        self._largest = [0.0, 0.0, 0.0]  # length, width and height
        built = set()
        for element in (each for each in model.findall("vehicle") if each.get("name")):
            name = name_of(element)
            with within(f"vehicle {shown(name)}"):
                key = optional(label, element.get("envelopeKey"), "envelopeKey")
                traits = self._traits(element)
            if (build := (Vehicle("", **traits), key)) not in built:
                built.add(build)
                draft.vehicles[name], self._keys[name] = traits, key

    def envelopes(self, element: Element) -> Attributes:
        """Of a point or a path. A key that no vehicle has is taken for the name of a type."""
        given = {}
        for envelope in element.findall("vehicleEnvelope"):
            vertices = [(each.get("x"), each.get("y")) for each in envelope.findall("vertex")]
            if len(set(vertices)) >= 3:  # to openTCS any other is empty
                spots = [point(vertex, "a vertex of its envelope") for vertex in vertices]
                corners = checked_envelope(
                    [(x / MILLIMETRES, y / MILLIMETRES) for x, y in spots], as_it_is
                )
                given[label(envelope.get("key"), "its envelope's key")] = {"envelope": corners}
        keys = {*self._keys.values()}
        uses = {key: use for key, use in given.items() if key not in keys}
        uses |= {name: given.get(key or "", {}) for name, key in self._keys.items()}
        usual = given.get(keys.pop() or "", {}) if len(keys) == 1 else {}
        return folded(uses | {OTHER_TYPE: usual})

    def fits(self, element: Element) -> bool:
        """Whether a point's largest bounding box holds those of all the vehicles."""
        box = element.find("maxVehicleBoundingBox")
        return box is None or all(a <= b for a, b in zip(self._largest, _sizes(box), strict=True))

    def _traits(self, element: Element) -> dict[str, Any]:
        traits: dict[str, Any] = {}
        box = element.find("boundingBox")
        if box is None and element.get("length"):
            self._draft.remark("Took vehicles with no width to be 1 m wide", name_of(element))
            box = Element("boundingBox", length=element.attrib["length"])
        if box is not None:
            length, width, _ = sizes = _sizes(box)
            self._largest = [*map(max, self._largest, sizes)]
            x, y = (number(box.get(f"referenceOffset{a}", 0), "its offset") for a in "XY")
            traits["footprint"] = [
                [(ahead * length / 2 - x) / MILLIMETRES, (left * width / 2 - y) / MILLIMETRES]
                for ahead, left in ((1, 1), (-1, 1), (-1, -1), (1, -1))
            ]
        for trait, key in (("speed", "maxVelocity"), ("reverse_speed", "maxReverseVelocity")):
            if velocity := optional(number, element.get(key), key):
                traits[trait] = velocity / MILLIMETRES
            elif velocity == 0:
                self._draft.remark(f"Ignored a {key} of 0 for vehicles", name_of(element))
        if any(key.startswith("energyLevel") for key in element.attrib):
            self._draft.remark("The energy levels of vehicles are not used", name_of(element))
        Vehicle(name_of(element), **traits)
        return traits


def _sizes(box: Element) -> list[float]:
    keys = "length", "width", "height"
    return [positive(box.get(key, USUAL_WIDTH), f"its bounding box's {key}") for key in keys]
