"""What the tester found, in words."""

from dataclasses import dataclass

from ctpr.cuts.validation.plans import Removal
from ctpr.network import DEPOT, Network

_MOST_SHOWN = 12  # nodes or demands of an instance that is printed whole


@dataclass(frozen=True)
class Unfit:
    """A cut on columns, given although splits are on."""

    network: Network
    splits: bool = True

    def __str__(self) -> str:
        return 'several tours may then share a demand, so mark the family @needs("columns")'


@dataclass(frozen=True)
class LostOptimum:
    """With a plug-in's rows, the model of `method` has the optimum `with_rows`, or no solution."""

    network: Network
    splits: bool
    method: str
    optimum: float
    with_rows: float | None

    def __str__(self) -> str:
        after = "no plan" if self.with_rows is None else f"{self.with_rows:.10g}"
        return f"{self.method} finds the optimum {self.optimum:.10g} without the rows, and {after} with them"


_HEADLINES = {
    Removal: "a cut removes a plan",
    Unfit: "gives a RankOneCut although splits are on",
    LostOptimum: "the rows keep no optimum",
}


@dataclass(frozen=True)
class Finding:
    """True if the family gave cuts, and none of them removes a plan. For extra rows, `plans` counts optima."""

    family: str
    cuts: int
    plans: int
    removal: Removal | Unfit | LostOptimum | None = None
    adds_rows: bool = False
    untested: tuple[str, ...] = ()  # the user's instances on which it gave no cut

    def __bool__(self) -> bool:
        return self.cuts > 0 and self.removal is None

    def __str__(self) -> str:
        if fault := self.removal:
            return f"{self.family}: {_HEADLINES[type(fault)]}\n{described(fault.network, fault.splits)}\n{fault}"
        if not self.cuts:
            gave = "added no row" if self.adds_rows else "gave no cut"
            return f"{self.family}: {gave}, so nothing was tested; try more trials, or instances that provoke it"
        if self.adds_rows:
            return f"{self.family}: passed; {self.cuts:,} rows keep the optima of all {self.plans:,} models"
        verdict = f"{self.family}: passed; {self.cuts:,} cuts keep all {self.plans:,} plans tried on their instances"
        return verdict + "".join(f"\n  {name} tested nothing: the family gave no cut there" for name in self.untested)


def described(network: Network, splits: bool) -> str:
    instance = network.instance
    limits = {key: getattr(instance, key) for key in ("max_stops", "max_duration", "point_capacity", "max_points")}
    lines = [
        f"instance {instance.name}: {instance.vehicles} vehicles of {instance.capacity:g}, "
        f"splits {'on' if splits else 'off'}, depot {DEPOT}"
        + "".join(f", {key} {value:g}" for key, value in limits.items() if value is not None)
    ]
    if max(network.num_nodes, network.num_demands) > _MOST_SHOWN:
        return (
            f"{lines[0]}\n  {network.num_stops} stops and {network.num_demands} demands, numbered as in point.network"
        )
    arcs = zip(network.tails, network.heads, network.costs, strict=True)
    lines.append("  arcs: " + ", ".join(f"{tail}>{head} ({cost:g})" for tail, head, cost in arcs))
    lines += [f"  demand {i} of {network.amounts[i]:g} at {list(listed)}" for i, listed in enumerate(network.lists)]
    lines += [
        f"  {name}: {least} to {most} of {stops.tolist()} open" for name, stops, least, most in network.points.quotas
    ]
    if renamed := [f"{number} is {node!r}" for number, node in enumerate(network.ids) if number != node]:
        lines.append(f"  in the instance's own ids, {', '.join(renamed)}")
    return "\n".join(lines)
