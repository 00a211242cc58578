"""Limits on weight and size, on ways and on nodes."""

from itertools import product

from ctpr.town.operation.truck import Truck
from ctpr.town.rules.conditions import PURPOSES, Tags, applying_values
from ctpr.town.rules.measures import measure

# The property of the truck that each key limits.
_SIGNED = {
    **dict.fromkeys(("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating"), "weight"),
    **{"maxaxleload": "axle_load", "maxbogieweight": "bogie_load", "maxunladenweight": "empty"},
    **{"maxheight": "height", "maxwidth": "width", "maxlength": "length"},
}
_LIMITS = _SIGNED | {f"{key}:{kind}": name for key, name in _SIGNED.items() for kind in ("physical", "legal")}
_FAMILIES = tuple(_SIGNED)

# Files are filtered by whole keys, so these are the forms by which a node's limit is found.
NODE_KEYS = [
    "".join(parts)
    for parts in product(
        _SIGNED, ("", ":hgv", ":goods", ":physical", ":legal", ":forward", ":backward"), ("", ":conditional")
    )
]


def too_tight(tags: Tags, truck: Truck, direction: str) -> bool:
    """Whether a limit keeps the truck from passing in `direction`, which is `:forward` or `:backward`."""
    present = [key for key in tags if key.startswith(_FAMILIES)]
    if not present:
        return False
    # A sign for goods vehicles binds heavy ones too, and a sign for cars binds no truck.
    modes = [f":{mode}" for mode in (*PURPOSES, truck.modes[0], "goods", *truck.modes[2:])]
    for limit, name in _LIMITS.items():
        if any(key.startswith(limit) for key in present):
            forms = product((*modes, ""), (":lanes", ""), (direction, ""))
            values = applying_values(tags, (limit + "".join(form) for form in forms), truck, "none")
            if any(_exceeds(getattr(truck, name), value) for value in values):
                return True
    return False


def _exceeds(needed: float, value: str) -> bool:
    """One lane with room is enough. Of several figures for one lane, the least counts."""
    if value == "below_default":  # lower than a truck may be, by an amount that nobody has measured
        return True
    lanes = ([measure(figure) for figure in lane.split(";")] for lane in value.split("|"))
    return all(any(limit is not None and limit < needed - 1e-9 for limit in lane) for lane in lanes)
