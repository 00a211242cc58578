"""Numbers as planners read them."""

import math

_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quantity(amount: float, unit: str = "") -> str:
    digits = f"{amount:,.2f}".rstrip("0").rstrip(".") if amount >= 1 else f"{amount:.3g}"
    return f"{digits} {unit.removesuffix('s') if digits == '1' else unit}".strip()


def duration(seconds: float) -> str:
    if seconds < 0:
        return f"-{duration(-seconds)}"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min" if seconds >= 60 else f"{seconds:.0f} s"


def clock(seconds: float) -> str:
    """The time of day, from the seconds since midnight."""
    return "{:02}:{:02}".format(*divmod(round(seconds / 60) % (24 * 60), 60))


def compass(east: float, north: float) -> str:
    return _COMPASS[round(math.atan2(east, north) / (math.pi / 4)) % 8]
