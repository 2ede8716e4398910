"""The poses along each lane that is not driven straight and forwards, for the page to draw."""

from msgs.driving import Floor
from msgs.ways import Path, Pose, turn

# A course is drawn in straight pieces, which turn and stray from it by about this much.
PIECE_RADIANS, PIECE_METRES = 0.1, 0.005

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
    kept = [0]
    for end in range(2, len(poses)):
        start, chord = poses[kept[-1]], poses[end].spot - poses[kept[-1]].spot
        across = ((chord.conjugate() * (p.spot - start.spot)).imag for p in poses[kept[-1] : end])
        strays = max(map(abs, across)) > PIECE_METRES * abs(chord)
        if strays or abs(turn(start.heading, poses[end].heading)) > PIECE_RADIANS:
            kept.append(end - 1)
    chosen = (poses[place] for place in (*kept, -1))
    return [(round(at.real, 3), round(at.imag, 3), round(heading, 3)) for at, heading in chosen]
