"""The poses along each lane that is not driven straight and forwards, for the page to draw."""

from itertools import pairwise

from msgs.driving import Floor
from msgs.ways import Path, Pose, turn

# A course is drawn in straight pieces, which turn and stray from it by about this much.
PIECE_RADIANS, PIECE_METRES = 0.15, 0.01

Course = list[tuple[float, float, float]]  # x, y and the vehicle's heading
Courses = list[dict[int, Course]]  # for each of a floor's `rules`, by lane


def courses_of(floor: Floor) -> Courses:
    spots = list(map(complex, floor.x, floor.y))
    return [
        {
            lane: _thinned(Path(spots[floor.tails[lane]], spots[floor.heads[lane]], way).poses)
            for lane, way in rules.ways
            if way.curve or way.orientation or way.fixed
        }
        for rules in floor.rules
    ]


def _thinned(poses: list[Pose]) -> Course:
    kept = [poses[0]]
    for pose, after in pairwise(poses[1:]):
        chord, offset = after.spot - kept[-1].spot, pose.spot - kept[-1].spot
        strays = abs((chord.conjugate() * offset).imag) > PIECE_METRES * abs(chord)
        if strays or abs(turn(kept[-1].heading, after.heading)) > PIECE_RADIANS:
            kept.append(pose)
    rounded = ((spot.real, spot.imag, heading) for spot, heading in [*kept, poses[-1]])
    return [(round(x, 3), round(y, 3), round(heading, 3)) for x, y, heading in rounded]
