"""How large a model would be, before it is built."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from compact.paper.formulation import needs_token
from ctpr.errors import InputError
from ctpr.network import Network

# SCIP's memory at the root: the original and the presolved model, the LP, and the copies of its heuristics.
BYTES_PER_COLUMN = 9000
BYTES_PER_ROW = 4000
BYTES_PER_NONZERO = 300


class Size(NamedTuple):
    columns: int
    rows: int
    nonzeros: int

    @property
    def bytes(self) -> int:
        return BYTES_PER_COLUMN * self.columns + BYTES_PER_ROW * self.rows + BYTES_PER_NONZERO * self.nonzeros


def estimate(network: Network, on_roads: bool, splits: bool) -> Size:
    """Exact in the leading terms, which are the arcs and the squares of the lists."""
    stops = network.num_stops
    nodes, arcs = (network.num_nodes, len(network.costs)) if on_roads else (stops + 1, stops * (stops + 1))
    layers = network.vehicles if on_roads or splits else 1
    flows = 1 + bool(needs_token(network).any() or network.points.wanted.any())
    if not (on_roads or splits):
        flows += len(network.instance.limits)
    listed = sum(map(len, network.lists))
    pairs = sum(len(own) * (len(own) + 1) // 2 for own in network.lists)
    orders = layers if splits else 1
    return Size(
        columns=layers * (1 + flows) * (arcs + stops) + listed + stops,
        rows=layers * ((1 + flows) * (nodes + stops) + flows * arcs + stops) + orders * listed + 2 * stops,
        nonzeros=layers * ((3 + 4 * flows) * (arcs + stops) + 4 * stops) + orders * pairs + 2 * listed,
    )


def require_room(network: Network, on_roads: bool, splits: bool, gigabytes: float, copies: int) -> None:
    """Refuse a model whose `copies` need more than `gigabytes`, or if that is 0, more than is free."""
    size, room = estimate(network, on_roads, splits), gigabytes * 1e9 or free_memory()
    if (needed := copies * size.bytes) > room:
        rn_fits = copies * estimate(network, True, splits).bytes <= room
        raise InputError(
            f"the {'rn' if on_roads else 'cg'} model would have about {size.columns:,} columns, {size.rows:,} rows and "
            f"{size.nonzeros:,} nonzeros, and need {needed / 1e9:.3g} GB, where {room / 1e9:.3g} GB are available; "
            f"use --method {'rn or ' * rn_fits}branch-cut, or for a plan alone --method search"
        )


def free_memory() -> float:
    """Bytes, within the limits of a container or a batch job."""
    limits = [psutil.virtual_memory().available]
    with suppress(AttributeError):  # not every system has this limit
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("::")[2].strip().lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" means no limit
                limits.append(int(("/sys/fs/cgroup" / group / "memory.max").read_text()))
    return float(min(limit for limit in limits if limit > 0))
