"""The progress guarantee, on a floor where robots come, go and charge all the time."""

import networkx as nx
import pytest

from msgs.driving import Hello, Leave, Report, Reports
from msgs.ordering import Step, SubmitTask
from planner import Warehouse
from tests.control.sites import Site
from tests.fleet.harness import drawn

# Above, a robot has to get past seven idle ones in a dead end. Below is a yard.
PICTURE = "....####### ...abcdefgh ....####### .########## ........... ..........."


class Visitor:
    """Joins in the yard with a battery that is nearly flat, stands on a charger, and leaves."""

    def __init__(self, site, name, node):
        self.site, self.name, self.node, self.seq = site, name, node, 0
        self.session = site.ask(Hello(name, "nonce")).session

    def report(self):
        self.seq += 1
        report = Report(self.name, self.session, self.seq, 2**20, self.node, battery=0.05)
        self.site.tell(Reports([report]))

    def leave(self):
        self.site.order(Leave(self.name, self.session))


@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_a_jam_is_cleared_while_robots_join_charge_and_leave_every_second(clock):
    graph, _ = drawn(PICTURE)
    nx.set_node_attributes(graph, {(r, c): (c, -r) for r, c in graph}, "pos")
    nx.set_node_attributes(graph, {(5, 8): True, (5, 10): True}, "charger")
    site = Site(Warehouse(graph), [f"1,{column}" for column in range(3, 11)], clock=clock)
    site.order(SubmitTask("t", steps=[Step("visit", "1,10")], robot="r0"))
    charges = 0
    for second in range(400):
        visitor = Visitor(site, f"a{second}", site.find("5,8" if second % 2 else "5,10"))
        visitor.report()
        site.run(1)
        charges += site.robot(visitor.name).state == "handling"
        visitor.leave()
        if site.task("t").state == "done":
            break
    assert site.task("t").state == "done"
    assert site.world.collisions == 0
    assert charges == second + 1 or clock == "lockstep"  # where a charge begins a step later
