import math
import random
from collections import Counter

import pytest

from bench.faults.proxy import Channel
from bench.faults.script import PLANNER, Trial, write_script
from bench.faults.trial import Verdict


def pass_through_channel(seed):
    counts, out = Counter(), []
    channel = Channel(random.Random(seed), counts)
    for number in range(1000):
        channel.put([b"robot", number], now=number / 100)
        out += channel.take(now=number / 100)
    out += channel.take(now=1000)
    assert channel.next_due() == math.inf
    return [number for _, number in out], counts


def test_the_proxy_does_the_harm_that_it_counts():
    out, counts = pass_through_channel(seed=1)
    assert 1000 - len(set(out)) == counts["dropped"] > 0
    assert len(out) - len(set(out)) == counts["duplicated"] > 0
    overtaken = sum(number < max(out[:place], default=0) for place, number in enumerate(out))
    assert overtaken == counts["reordered"] > 0


def test_a_seed_decides_the_faults():
    assert pass_through_channel(1) == pass_through_channel(1) != pass_through_channel(2)
    assert write_script(Trial(seed=1)) == write_script(Trial(seed=1)) != write_script(Trial(seed=2))


def test_the_long_script_kills_the_planner_twenty_times_while_there_is_work():
    kills = [f.move for f in write_script(Trial()) if (f.kind, f.node) == ("kill", PLANNER)]
    assert [move // 5000 for move in kills] == list(range(20))


@pytest.mark.parametrize(
    "flaw", [{"collisions": 1}, {"repeats": 1}, {"acknowledged": 10}, {"done_by_planner": 8}]
)
def test_each_flaw_fails_the_verdict(flaw):
    sound = {"collisions": 0, "repeats": 0, "acknowledged": 9, "delivered": 9, "done_by_planner": 9}
    rest = {"moves": 300, "faults": {}, "messages": {}, "longest_pause_seconds": 1, "seconds": 9}
    assert Verdict(**sound, **rest).failures() == []
    assert len(Verdict(**sound | flaw, **rest).failures()) == 1
