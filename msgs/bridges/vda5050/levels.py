"""Put a vehicle on the map of the level to which a lift has taken it."""

from msgs.bridges.layout import Layout
from msgs.bridges.robot import BridgedRobot
from msgs.bridges.tries import USUAL_TRIES, Tries
from msgs.bridges.vda5050.delivery import Delivery
from msgs.bridges.vda5050.dialects import Dialect
from msgs.bridges.vda5050.elements import Elements
from msgs.bridges.vda5050.factsheet import Abilities
from msgs.bridges.vda5050.instants import REPEAT_SECONDS, Instants
from msgs.bridges.vda5050.orders import OrderWriter
from msgs.bridges.vda5050.reports import State
from msgs.bridges.vda5050.wire import Publication


class Levels:
    """The lane of a ride is released once the cabin is open on the new level.

    The standard has the vehicle told where it then is, and its map enabled first. One that does
    not take that is sent the lane, and changes its map by itself.
    """

    def __init__(
        self,
        robot: BridgedRobot,
        layout: Layout,
        dialect: Dialect,
        abilities: Abilities,
        elements: Elements,
        instants: Instants,
        writer: OrderWriter,
        delivery: Delivery,
        outbox: list[Publication],
    ) -> None:
        self._robot, self._layout, self._abilities = robot, layout, abilities
        self._elements, self._instants = elements, instants
        self._writer, self._delivery, self._outbox = writer, delivery, outbox
        self._kind = "initializePosition" if dialect.major == 3 else "initPosition"
        self._tries = Tries(REPEAT_SECONDS)
        self._action_id: str | None = None  # of the newest try

    def drivable(self, state: State, now: float) -> tuple[list[int], str | None]:
        """How much of its release the vehicle may be sent, and why no more if that is a fault."""
        held, layout = self._robot.held, self._layout
        for place, node in enumerate(held if layout.floor.levels else ()):
            versions = [m for m in state.maps if m.map_id == layout.floor.level(node)]
            if versions and all(m.map_status == "DISABLED" for m in versions):
                named = {"mapId": versions[-1].map_id, "mapVersion": str(versions[-1].map_version)}
                tries = self._instants.ask("enableMap", named, now, parameters=named)
                trouble = tries.explain(f"it does not enable the map {versions[-1].map_id!r}")
                return held[: max(place, 1)], trouble if tries.are_many else None
        here = layout.before_ride(held)
        if here == held:
            self._tries.aim_at(None)
            return held, None
        self._tries.aim_at(held[len(here)])
        if not self._is_to_be_told(state, now):
            return held, None
        if not (here[1:] or state.node_states or state.driving or state.acting):
            self._tell(state, held[0], held[1], now)
        return here, None

    def relocate(self, state: State, now: float) -> None:
        """A vehicle may lose its place in a moving cabin. It is told it when the ride is over."""
        held, position = self._robot.held, state.agv_position
        is_lost = position and not position.position_initialized and state.automatic
        if is_lost and held[1:] and self._layout.is_ride(*held[:2]) and not state.acting:
            self._tries.aim_at(held[1])
            if self._is_to_be_told(state, now) and not state.driving:
                self._tell(state, held[0], held[1], now)

    def _is_to_be_told(self, state: State, now: float) -> bool:
        can = [self._abilities.can(self._kind, scope) for scope in ("INSTANT", "NODE")]
        last = state.action(self._action_id) if self._action_id and self._tries.count else None
        if last and not last.ended:
            return True
        if can == [False, False] or (last and last.action_status == "FAILED" and not any(can)):
            return False
        return self._tries.count < USUAL_TRIES or not self._tries.is_due(now)

    def _tell(self, state: State, tail: int, head: int, now: float) -> None:
        layout, fix, abilities = self._layout, state.fix, self._abilities
        on_node = abilities.can(self._kind, "NODE") and not abilities.can(self._kind, "INSTANT")
        if not self._tries.is_due(now) or (on_node and not self._delivery.may_send(now)):
            return
        # It stands in the cabin as it stood, which may be a little off the node.
        offset, heading = 0j, self._robot.last_heading
        if fix and state.agv_position and state.agv_position.position_initialized:
            offset = fix.spot - layout.spots[tail]
        spot = layout.spots[head] + offset
        place = {"x": spot.real, "y": spot.imag, "theta": heading or 0.0}
        place_and_node = place | {
            "mapId": layout.floor.level(head),
            "lastNodeId": layout.names[head],
        }
        self._action_id = abilities.ids.new("initPosition")
        self._tries.spend(now)
        if on_node:
            action = self._elements.action(self._kind, self._action_id, place_and_node)
            self._outbox.append(
                self._delivery.send(self._writer.action_order(state, tail, action), now)
            )
        else:
            self._instants.send(self._kind, self._tries.count - 1, self._action_id, place_and_node)
