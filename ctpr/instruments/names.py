"""Names for columns and rows, made from the instance's ids."""

import re
from collections.abc import Iterable

from ctpr.exact.last_lp import Tag
from ctpr.mip.files import legal_names
from ctpr.network import Network

_SAFE_ID = re.compile(r"[A-Za-z0-9_]{1,40}")


class Names:
    """As in x_k1_17_4 and z_d0_17: the kind, the vehicle from 1, the demand's place from 0, and the nodes.

    A node whose id no file can hold is n.5, by its place in `Instance.nodes`. A stop at the depot 7 is 7.stop.
    """

    def __init__(self, network: Network) -> None:
        position = network.instance.position
        self.of_node = [str(node) if _SAFE_ID.fullmatch(str(node)) else f"n.{position[node]}" for node in network.ids]
        if network.depot_stop is not None:
            self.of_node[network.depot_stop] += ".stop"

    def of(self, tags: Iterable[Tag]) -> list[str]:
        return legal_names(map(self._name, tags))

    def _name(self, tag: Tag) -> str:
        parts = [tag.kind]
        if tag.vehicle is not None:
            parts.append(f"k{tag.vehicle + 1}")
        if tag.demand is not None:
            parts.append(f"d{tag.demand}")
        parts += [self.of_node[node] for node in tag.nodes]
        return "_".join(parts if tag.number is None else [*parts, str(tag.number)])
