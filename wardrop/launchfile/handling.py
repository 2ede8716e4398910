"""The time that a stop takes, as users write it."""

import re

MAX_HANDLING = 10_000  # steps or seconds


def read_handling(handling: int | str) -> tuple[int, float]:
    """As steps and seconds, of which one is 0."""
    if isinstance(handling, int):
        return handling, 0.0
    match = re.fullmatch(r" *([0-9]{1,9}(?:\.[0-9]{1,9})?) *s *", handling)
    if not match or float(match[1]) > MAX_HANDLING:
        raise ValueError(
            f'handling is a number of steps, or seconds such as "5 s", up to {MAX_HANDLING:,}'
        )
    return 0, float(match[1])
