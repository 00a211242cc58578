"""Limits on weight and size, on ways and on nodes: those on signs, and those of the road itself.

A limit that cannot be read closes the road, as does `maxheight=below_default`. A tag such as
`hgv:conditional=destination @ (weight>5.5)` lifts a limit of 5.5 t.
"""

import math
import re
from itertools import product

from ctpr.town.operation.truck import PURPOSES, Truck
from ctpr.town.rules.conditions import Tags, applying_values, exempt_above
from ctpr.town.rules.measures import measure

# The property of the truck that each key limits.
_SIGNED = {
    **dict.fromkeys(("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating"), "weight"),
    **{"maxaxleload": "axle_load", "maxbogieweight": "bogie_load", "maxunladenweight": "empty"},
    **{"maxheight": "height", "maxwidth": "width", "maxlength": "length"},
}
_LIMITS = _SIGNED | {f"{key}:{kind}": name for key, name in _SIGNED.items() for kind in ("physical", "legal")}
_FAMILIES = tuple(_SIGNED)
_NO_LIMIT = {"", "none", "no", "default", "unsigned", "unposted", "no_sign", "no_indications", "unknown", *PURPOSES}
_LARGEST = 200  # tonnes or metres; a larger figure lacks its unit
_WIDTHS = "width:carriageway", "width", "est_width"
_UNFIT = {
    "smoothness": ("horrible", "very_horrible", "impassable"),
    "status": ("impassable",),
    **dict.fromkeys(("impassable", "4wd_only"), ("yes",)),
}

# Files are filtered by whole keys, so these are the forms by which a node's limit is found.
NODE_KEYS = [
    "".join(parts)
    for parts in product(
        _SIGNED, ("", ":hgv", ":goods", ":physical", ":legal", ":forward", ":backward"), ("", ":conditional")
    )
]


def unfit(way: Tags, truck: Truck) -> list[str]:
    """The keys which say that the way is narrower than the truck, or too rough for it."""
    narrow = [key for key in _WIDTHS if key in way][:1]
    narrow = [key for key in narrow if (measure(way[key]) or math.inf) < truck.width]
    return narrow + [key for key, values in _UNFIT.items() if way.get(key) in values]


def too_tight(tags: Tags, truck: Truck, direction: str) -> bool:
    """Whether a limit keeps the truck from passing in `direction`, which is `:forward` or `:backward`."""
    present = [key for key in tags if key.startswith(_FAMILIES)]
    if not present:
        return False
    # A sign for goods vehicles binds heavy ones too, and a sign for cars binds no truck.
    modes = [f":{mode}" for mode in (*truck.purposes, truck.modes[0], "goods", *truck.modes[2:])]
    for limit, name in _LIMITS.items():
        if any(key.startswith(limit) for key in present):
            forms = product((*modes, ""), (":lanes", ""), (direction, ""))
            values = applying_values(tags, (limit + "".join(form) for form in forms), truck, "none")
            lifted = set() if limit.endswith(":physical") else exempt_above(tags, name, truck)
            if any(_exceeds(getattr(truck, name), value) and _limit(value) not in lifted - {0} for value in values):
                return True
    return False


def _exceeds(needed: float, value: str) -> bool:
    """One lane with room is enough. Of several figures for one lane, the least counts."""
    return all(min(map(_limit, lane.split(";"))) < needed - 1e-9 for lane in value.split("|"))


def _limit(text: str) -> float:
    """What cannot be read lets no truck pass. That includes `below_default`, a height that nobody has measured."""
    if text.strip().lower() in _NO_LIMIT:
        return math.inf
    # A remark may follow the unit, as in `5t mgw`, or stand in brackets.
    remarked = re.match(r"""(.*?\d\s*(?:[a-z]+|['"]))\s+[^\d]+$|([^(]*)\(""", text, re.I)
    figure = measure(text) or (remarked and measure(remarked[1] or remarked[2] or ""))
    return figure if figure and figure <= _LARGEST else 0
