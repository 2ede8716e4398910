"""Times and rates, as users write them."""

import re

MAX_HANDLING = 10_000  # steps or seconds
MAX_RATE = 1000  # packages a step

_IN_AN_HOUR = {"h": 1, "hr": 1, "hour": 1, "min": 60, "minute": 60, "s": 3600, "second": 3600}


def read_handling(handling: int | str) -> tuple[int, float]:
    """As steps and seconds, of which one is 0."""
    if isinstance(handling, int):
        return handling, 0.0
    match = re.fullmatch(
        r" *([0-9]{1,9}(?:\.[0-9]{1,9})?) *(?:s|secs?|seconds?) *", handling.lower()
    )
    if not match or float(match[1]) > MAX_HANDLING:
        raise ValueError(
            f'handling is a number of steps, or seconds such as "5 s", up to {MAX_HANDLING:,}'
        )
    return 0, float(match[1])


def read_hourly(rate: str) -> float:
    """So many an hour."""
    match = re.fullmatch(r" *([0-9]{1,9}(?:\.[0-9]{1,9})?) *(?:/|per|an?) *(\w+) *", rate.lower())
    if not match or match[2] not in _IN_AN_HOUR:
        raise ValueError(f'a rate is a number a step, or such as "200/h", not {rate[:40]!r}')
    return float(match[1]) * _IN_AN_HOUR[match[2]]


def read_seconds(key: str, time: float | str) -> float:
    """A bare number is seconds."""
    seconds = 0.0 if isinstance(time, str) else time
    match = re.fullmatch(r" *([0-9]{1,9}(?:\.[0-9]{1,9})?) *([a-z]+?)s? *", str(time).lower())
    if match and (in_an_hour := (_IN_AN_HOUR | {"sec": 3600}).get(match[2])):
        seconds = float(match[1]) * 3600 / in_an_hour
    if not 0.1 <= seconds <= 86_400:
        raise ValueError(f'{key} is a time such as "10 s" or "2 min", from 0.1 s to 24 h')
    return seconds
