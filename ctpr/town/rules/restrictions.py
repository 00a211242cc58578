"""Turn restrictions, as runs of nodes that the truck may not drive in a row."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product

from ctpr.town.network.ways import Ways
from ctpr.town.operation.truck import Truck
from ctpr.town.osm.extract import Extract, Relation
from ctpr.town.rules.conditions import Tags, applying_values

Run = tuple[int, ...]  # of nodes, as numbers in `Ways`


def banned_runs(extract: Extract, ways: Ways, truck: Truck, kind: int) -> set[Run]:
    """Only runs along edges that the truck could otherwise drive. Relations whose members do not meet are ignored."""
    members = {ref for relation in extract.restrictions for member, ref, _ in relation.members if member == "w"}
    lines: dict[int, list[Run]] = defaultdict(list)  # a clipped way has several
    for way in extract.highways:
        if way.id in members:
            lines[way.id].append(tuple(ways.number[node] for node in way.nodes))
    exits: dict[int, list[int]] = defaultdict(list)
    for edge in ways.driven:
        if kind in edge.access.along:
            exits[edge.tail].append(edge.head)
        if kind in edge.access.against:
            exits[edge.head].append(edge.tail)
    runs: set[Run] = set()
    for relation in extract.restrictions:
        sources, targets = (_lines(relation, role, lines) for role in ("from", "to"))
        for rule, via in product(_rules(relation.tags, truck), _vias(relation, sources, targets, lines, ways)):
            entries, ends = _beside(via[0], sources) - set(via[1:2]), _beside(via[-1], targets)
            if rule.startswith("no_"):
                # From a way onto itself, the rule says whether turning round or going on is meant.
                ambiguous = sources == targets and len(via) == 1 and len(ends) > 1
                turns = ((a, b) for a, b in product(entries, ends) if not ambiguous or (a == b) == ("u_turn" in rule))
                runs.update((entry, *via, end) for entry, end in turns)
            elif ends or not targets:  # the one way on may lie outside the file
                for at, allowed in enumerate([*({node} for node in via[1:]), ends]):
                    others = set(exits[via[at]]) - allowed
                    runs.update((entry, *via[: at + 1], other) for entry, other in product(entries, others))
    return {run for run in runs if all(head in exits[tail] for tail, head in pairwise(run))}


def _rules(tags: Tags, truck: Truck) -> list[str]:
    """The values such as `no_left_turn` that bind the truck at some time of its day."""
    exempt = set(re.split(r"[;,\s]+", tags.get("except", ""))) & ({*truck.modes, *truck.purposes} - {"motorcar"})
    if exempt or tags["type"].partition(":")[2] not in ("", *truck.modes):
        return []
    values = applying_values(tags, (*(f"restriction:{mode}" for mode in truck.modes), "restriction"), truck, "none")
    return [value for value in values if value.startswith(("no_", "only_")) and not value.endswith("_on_red")]


def _lines(relation: Relation, role: str, lines: dict[int, list[Run]]) -> list[Run]:
    return [line for kind, ref, given in relation.members if (kind, given) == ("w", role) for line in lines[ref]]


def _vias(
    relation: Relation, sources: list[Run], targets: list[Run], lines: dict[int, list[Run]], ways: Ways
) -> Iterator[Run]:
    """The nodes between the two ways, in driving order."""
    nodes = [ref for kind, ref, role in relation.members if (kind, role) == ("n", "via")]
    if between := _lines(relation, "via", lines):
        for start in {end for line in between for end in (line[0], line[-1]) if _beside(end, sources)}:
            via: Run = (start,)
            left = list(between)
            while line := next((line for line in left if via[-1] in (line[0], line[-1])), None):
                via += (line if line[0] == via[-1] else line[::-1])[1:]
                left.remove(line)
            if not left:
                yield via
    elif nodes:
        yield from ((ways.number[node],) for node in nodes if node in ways.number)
    elif all(role != "via" for *_, role in relation.members):
        if len(shared := set().union(*sources) & set().union(*targets)) == 1:
            yield tuple(shared)


def _beside(node: int, lines: list[Run]) -> set[int]:
    return {other for line in lines for step in pairwise(line) if node in step for other in step} - {node}
