"""The rules of motion and what counts as a collision. Nothing here is shared with the planner."""

from collections import Counter
from collections.abc import Sequence

# Points are complex numbers.
Segment = tuple[complex, complex]


def hold_back(nodes: Sequence[int], targets: Sequence[int], late: Sequence[bool]) -> list[int]:
    """Where robots end up if the late ones stay, and so do all who would follow them."""
    reached = list(targets)
    entering: dict[int, list[int]] = {}
    for robot, target in enumerate(targets):
        entering.setdefault(target, []).append(robot)
    held = [robot for robot, is_late in enumerate(late) if is_late]
    while held:
        robot = held.pop()
        if reached[robot] != nodes[robot]:
            reached[robot] = nodes[robot]
            held += entering.get(nodes[robot], ())
    return reached


def count_collisions(before: Sequence[int], after: Sequence[int]) -> int:
    """The pairs of robots that end a step on one node, or that meet head-on in it."""
    same_node = sum(n * (n - 1) // 2 for n in Counter(after).values() if n > 1)
    moves = Counter(zip(before, after, strict=True))
    return same_node + sum(n * moves.get((b, a), 0) for (a, b), n in moves.items() if a < b)


def gap_between(one: Segment, other: Segment) -> float:
    """The least distance between two segments."""
    if _straddles(one, other) and _straddles(other, one):
        return 0.0
    return min(*(_gap(end, other) for end in one), *(_gap(end, one) for end in other))


def _straddles(segment: Segment, line: Segment) -> bool:
    start, end = (((point - line[0]) * (line[1] - line[0]).conjugate()).imag for point in segment)
    return start * end < 0


def _gap(point: complex, segment: Segment) -> float:
    start, end = segment
    share = 0.0 if start == end else min(max(((point - start) / (end - start)).real, 0.0), 1.0)
    return abs(start + share * (end - start) - point)
