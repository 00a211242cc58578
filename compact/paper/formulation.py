"""The variables of the four models, under the paper's names.

q and f are rescaled if Q is outside 1 to 1,000. A solver's tolerance on loads is 1e-6, and the problem's is 1e-9, so Q
gets a `MARGIN`, as does `max_duration`. A negligible demand needs no artificial flow if its stops are entered only from
the depot, as a garage is.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctpr import mip
from ctpr.network import DEPOT, Network

# An amount under this share of the capacity can leak along arcs that are not driven, within a solver's tolerances.
NEGLIGIBLE = 1e-4
MARGIN = 2.7e-5  # well above those tolerances, and no round number


@dataclass(frozen=True)
class Commodity:
    """What flows from the stops to the depot: q[k, j] is collected at stop j, and f[k, a] is carried on arc a.

    It arises as `amounts` by demand, and as one unit at each of `own_stops` that is open.
    """

    name: str
    amounts: mip.Values
    own_stops: NDArray[np.intp]
    capacity: float
    q: mip.Columns
    f: mip.Columns


@dataclass(frozen=True)
class Resource:
    """What a tour uses up, `per_arc` and `per_stop`, as far as `most`.

    Without a vehicle index, used[a] is what the tour on arc a has used at its head.
    """

    name: str
    per_arc: mip.Values
    per_stop: mip.Values
    most: float
    used: mip.Columns | None


class Formulation:
    """One of the paper's models, on `network`. A plug-in marked `extra_rows` gets it, and calls `add_row`.

    The variables are arrays of column numbers in `model`, a `mip.Model`: `x[k, a]`, `f[k, a]`, `y[k, j]`, `q[k, j]`,
    `s[j]`, and `z[i][p]` for place p on the list of demand i. q and f count in multiples of `unit`. Stops have their
    numbers in `network`, so j = 0 is no stop, and is fixed at 0. Arc a leads from `tails[a]` to `heads[a]`.

    `on_roads` and `splits` tell the variant. CG-noS is `two_index`: there k is always 0, and stands for all vehicles.
    """

    def __init__(
        self, network: Network, splits: bool, on_roads: bool, capacity: float, stops_first: bool = False
    ) -> None:
        self.network, self.splits, self.on_roads = network, splits, on_roads
        self.two_index = not on_roads and not splits
        self.model = model = mip.Model()
        self.tails, self.heads, costs = _arcs(network, on_roads)
        self.num_nodes = network.num_nodes if on_roads else network.num_stops + 1
        self._is_stop = np.arange(network.num_stops + 1) != DEPOT
        self._layers = 1 if self.two_index else network.vehicles

        most = 1 if self.two_index else math.inf
        self.x = model.add_variables("x", (self._layers, len(costs)), cost=costs, upper=most, integer=True)
        shape = (self._layers, network.num_stops + 1)
        self.y = model.add_variables(
            "y", shape, cost=network.stop_cost, upper=self._is_stop, integer=True, priority=stops_first
        )
        of_lists = np.split(network.points.offer_costs, network.flat_lists.first[1:-1])
        self.z = [model.add_binaries(f"z_{demand}", len(own), cost=own) for demand, own in enumerate(of_lists)]
        self._s: mip.Columns | None = None

        # The same, flat: z_flat[n] says that demand z_demand[n] is served at stop z_stop[n].
        self.z_flat = np.concatenate(self.z)
        self.z_demand, self.z_stop = network.flat_lists.demands, network.flat_lists.stops

        # q and f count in multiples of `unit`, since the solvers' tolerances are absolute.
        self.unit = 1.0 if 1 <= network.capacity <= 1000 else 10.0 ** (math.floor(math.log10(network.capacity)) - 2)
        wanted = np.flatnonzero(network.points.wanted)  # they may be open for nobody, and a stray cycle must not do
        self.waste = self._commodity("", network.amounts / self.unit, wanted[:0], capacity / self.unit)
        self.q, self.f = self.waste.q, self.waste.f
        self.commodities = [self.waste]
        if (tokens := needs_token(network).astype(np.float64)).any() or len(wanted):
            self.commodities.append(self._commodity("token_", tokens, wanted, float(tokens.sum() + len(wanted))))
        self.resources = []
        if network.max_stops is not None:
            most = min(network.max_stops, network.num_stops)
            self.resources.append(self._resource("stops", 0 * costs, self._is_stop * 1.0, most))
        if network.max_duration is not None:
            # In hundredths of the limit, with the same margin as loads. All that is far beyond the limit counts alike.
            unit, most = network.max_duration / 100 or 1e-30, 100 * (1 + MARGIN)
            self.resources.append(
                self._resource("duration", np.minimum(costs / unit, 200), network.points.durations / unit, most)
            )

    @property
    def s(self) -> mip.Columns:
        """s[j] says that stop j is open. It comes into being on first use, with the rows (2a) and (2b)."""
        if self._s is None:
            model, y = self.model, self.y[:, 1:]
            self._s = s = model.add_variables(
                "s", len(self._is_stop), cost=self.network.points.costs, upper=self._is_stop, integer=True
            )
            closed = model.add_rows("closed_unless_visited", y.shape[1], upper=0)
            model.add_terms(closed, s[1:])
            model.add_terms(closed, y, -1)
            opened = model.add_rows("open_if_visited", y.shape, lower=0)
            model.add_terms(opened, s[1:])
            model.add_terms(opened, y, -1)
        return self._s

    @property
    def has_s(self) -> bool:
        return self._s is not None

    def add_row(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        at_least: float = -math.inf,
        at_most: float = math.inf,
        name: str = "extra",
    ) -> None:
        """at_least <= sum of the terms <= at_most. A term is (coefficients, variables): one or an array of each."""
        if not at_least <= at_most or (math.isinf(at_least) and math.isinf(at_most)):
            raise ValueError(f"a row needs at_least, at_most or both, in that order, not {at_least} and {at_most}")
        row = self.model.add_rows(name, (), lower=at_least, upper=at_most)
        for coefficients, variables in terms:
            columns = np.asarray(variables)
            if columns.size and (columns.dtype.kind != "i" or not np.isfinite(coefficients).all()):
                raise ValueError("a term is (coefficients, variables): finite numbers, and variables such as y[0, 1:]")
            self.model.add_terms(row, columns, coefficients)

    def _resource(self, name: str, per_arc: mip.Values, per_stop: mip.Values, most: float) -> Resource:
        used = self.model.add_variables(name, len(per_arc)) if self.two_index else None
        return Resource(name, per_arc, per_stop, most, used)

    def _commodity(self, name: str, amounts: mip.Values, own_stops: NDArray[np.intp], capacity: float) -> Commodity:
        q = self.model.add_variables(f"{name}q", self.y.shape, upper=np.where(self._is_stop, math.inf, 0))
        return Commodity(name, amounts, own_stops, capacity, q, self.model.add_variables(f"{name}f", self.x.shape))


def safe_capacity(network: Network) -> float:
    """Q, with a margin unless Q and all amounts are multiples of the fifth digit of Q.

    A load within the solver's tolerances of Q can make its presolver cut off plans. With the margin the model is a
    plain relaxation, and the few points that it admits beyond the plans are excluded when they come up.
    """
    steps = np.append(network.amounts, network.capacity) / 10.0 ** (math.floor(math.log10(network.capacity)) - 4)
    is_round = np.allclose(steps, np.round(steps), rtol=1e-14, atol=0)
    return network.capacity * (1 if is_round else 1 + MARGIN)


def is_negligible(network: Network) -> NDArray[np.bool_]:
    """The demands whose amounts do not force a vehicle to come."""
    return network.amounts < NEGLIGIBLE * network.capacity


def behind_depot(network: Network) -> NDArray[np.bool_]:
    """The nodes that are entered only from the depot, such as a garage. A cycle through one passes the depot."""
    return np.bincount(network.heads[network.tails != DEPOT], minlength=network.num_nodes) == 0


def needs_token(network: Network) -> NDArray[np.bool_]:
    """The demands that must send a token to the depot, or a stray cycle could serve them."""
    behind = behind_depot(network)
    return is_negligible(network) & ~np.array([behind[list(listed)].all() for listed in network.lists])


def _arcs(network: Network, on_roads: bool) -> tuple[NDArray[np.int32], NDArray[np.int32], mip.Values]:
    if on_roads:
        return network.tails, network.heads, network.costs
    tails, heads = np.nonzero(~np.eye(network.num_stops + 1, dtype=np.bool_))
    return tails.astype(np.int32), heads.astype(np.int32), network.distances()[tails, heads]
