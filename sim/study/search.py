"""Which fleet to try next, in search of the smallest that meets a need."""

import math
from collections.abc import Sequence

from sim.study.estimates import Estimate, smallest_fleet

GAIN = 1.05  # the least by which half as many robots again must do better, or the floor is full
CLOSE = 0.85  # of the need: a peak this high may hide a fleet that is enough
FINEST = 0.2  # of a peak's fleet: between two that are nearer, the rate changes less than by chance


def next_fleet(curve: Sequence[Estimate], an_hour: float, least: int = 1) -> int | None:
    """None once a fleet is enough and one robot fewer is not, or more robots no longer help."""
    tried = {int(one.point["robots"]): one for one in curve}
    sure = {robots: one.low_an_hour for robots, one in tried.items()}
    mean = {robots: one.mean * one.steps_an_hour for robots, one in tried.items()}
    if enough := smallest_fleet(curve, an_hour, hourly=True):
        short = max((robots for robots in tried if robots < enough), default=least - 1)
        if enough - short <= 1:
            return None
        share = (an_hour - sure.get(short, 0)) / (sure[enough] - sure.get(short, 0))
        return min(short + math.ceil(share * (enough - short)), enough - 1)
    most = max(tried)
    smaller = [mean[robots] for robots in tried if 1.5 * robots <= most]
    if most < 4 or not smaller or mean[most] > GAIN * max(smaller):
        in_proportion = most * an_hour / sure[most] if sure[most] > 0 else math.inf
        return math.ceil(min(max(in_proportion, 1.2 * most), 2 * most))
    best = max(sorted(tried), key=mean.__getitem__)
    below = max((robots for robots in tried if robots < best), default=best)
    above = min((robots for robots in tried if robots > best), default=best)
    gaps = ((a, b) for a, b in ((below, best), (best, above)) if b - a > FINEST * best)
    between = ((a + b) // 2 for a, b in gaps)
    return next((n for n in between if n not in tried and mean[best] >= CLOSE * an_hour), None)
