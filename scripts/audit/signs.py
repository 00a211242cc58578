"""What the tags forbid a truck: limits, bans, directions, turns and short cuts."""

import math
import re
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
import shapely

from audit.road_map import AT_A_NODE, BESIDE, RoadMap, Step, Tags
from audit.terms import Terms

MODES = ("hgv", "motorcar", "motor_vehicle", "vehicle", "access")
CLOSED = {"no", "private", "agricultural", "forestry", "customers", "permit"}
SOLID = {"bollard", "block", "cycle_barrier", "chain", "stile", "turnstile", "kissing_gate", "fence", "wall"}
MAIN = {f"{kind}{link}" for kind in ("motorway", "trunk", "primary", "secondary", "tertiary") for link in ("", "_link")}
STREETS = MAIN | {"unclassified", "residential", "living_street"}


def number(text: str) -> float:
    """Of a limit in tonnes, metres or km/h. Other units are taken for 0, so that they show up as findings."""
    if not (match := re.match(r"(\d+(?:[.,]\d+)?) ?(.*)", text)):
        return 0 if text == "below_default" else math.inf
    return float(match[1].replace(",", ".")) * (match[2] in ("", "t", "m"))


def conditional_ban(text: str, terms: Terms) -> bool:
    """Whether a rule `no @ ...` may hold on a weekday between 07:00 and the end of the shift."""
    for condition in re.findall(r"\bno ?@ ?([^@]*)", text):
        spans = [
            [60 * int(h) + int(m) for h, m in (s[:2], s[2:])] for s in re.findall(r"(\d+):(\d+)-(\d+):(\d+)", condition)
        ]
        work = range(420, 420 + int(terms.shift))
        hours = not spans or any((a <= t < b) if a < b else not b <= t < a for a, b in spans for t in work)
        if hours and not re.fullmatch(r"\(?((Sa|Su|PH)[,\- ]*)+\)?", condition.strip()):
            return True
    return False


def broken_limits(tags: Tags, direction: str, terms: Terms) -> Iterator[str]:
    height, width, length = terms.size
    needs = {"weight": terms.weight, "axleload": terms.weight / 3, "height": height, "width": width, "length": length}
    for key, value in tags.items():
        form = re.fullmatch(rf"max(?:gc)?({'|'.join(needs)})(?:rating)?(?::(?:hgv|goods|physical|{direction}))*", key)
        exempt = re.search("none ?@[^@]*(destination|delivery)", tags.get(f"{key}:conditional", ""))
        if form and number(value) < needs[form[1]] and not exempt:
            yield f"{key}={value}"
    if 0 < number(tags.get("width", "")) < width and "highway" in tags and "barrier" not in tags:
        yield f"width={tags['width']}"
    if tags.get("smoothness") in ("horrible", "very_horrible", "impassable"):
        yield f"smoothness={tags['smoothness']}"


def closed_to_trucks(tags: Tags, terms: Terms) -> Iterator[str]:
    for mode in MODES:
        if conditional_ban(rule := tags.get(f"{mode}:conditional", ""), terms):
            yield f"{mode}:conditional={rule}"
        if mode in tags:
            if set(tags[mode].split(";")) <= CLOSED and not re.search("@[ (]*(destination|delivery)", rule):
                yield f"{mode}={tags[mode]}"
            return
    if tags.get("barrier") in SOLID:
        yield f"barrier={tags['barrier']}"


def broken_signs(roads: RoadMap, steps: list[Step], terms: Terms) -> Iterator[str]:
    for way, forward in {step[2:] for step in steps}:
        tags = roads.way_tags[way]
        implied = tags.get("junction") == "roundabout" or tags["highway"] == "motorway"
        if tags.get("oneway:hgv", tags.get("oneway", "yes" * implied)) in (
            ("-1",) if forward else ("yes", "true", "1")
        ):
            yield f"way {way}: against the one-way rule"
        faults = *broken_limits(tags, "forward" if forward else "backward", terms), *closed_to_trucks(tags, terms)
        yield from (f"way {way}: {fault}" for fault in faults)
    for node in {before.head for before, after in pairwise(steps) if before.tail != after.head}:
        tags = roads.node_tags.get(node, {})
        faults = (
            *broken_limits(tags, "forward|backward", terms),
            *closed_to_trucks(tags if "barrier" in tags else {}, terms),
        )
        yield from (f"node {node}: {fault}" for fault in faults)


def is_local(tags: Tags) -> bool:
    return next((tags[mode] for mode in MODES if mode in tags), "") in ("destination", "delivery")


def through_steps(roads: RoadMap, node: int, terms: Terms) -> Iterator[Step]:
    """The steps from a node that are surely open to any passing truck."""
    at_node = roads.node_tags.get(node, {})
    for step in () if "barrier" in at_node or any(broken_limits(at_node, "forward", terms)) else roads.steps[node]:
        tags = roads.way_tags[step.way]
        plain = not is_local(tags) and "area" not in tags and not any(key.endswith(":conditional") for key in tags)
        if tags["highway"] in STREETS and plain and not any(broken_signs(roads, [step], terms)):
            yield step


def bad_reversals(roads: RoadMap, steps: list[Step], terms: Terms) -> Iterator[str]:
    for before, after in pairwise(steps):
        if math.dist(roads.xy[before.tail], roads.xy[before.head]) < 2 * AT_A_NODE:
            continue  # the trace cannot tell two nodes at one place apart
        if before.tail == after.head and any(roads.way_tags[s.way]["highway"] in MAIN for s in roads.steps[after.tail]):
            onward = (step for step in through_steps(roads, after.tail, terms) if step.head != after.head)
            if any(not any(broken_turns(roads, [before, step])) for step in onward):
                yield f"node {after.tail}: turns round on a main road"


def short_cuts(roads: RoadMap, steps: list[Step], stops: np.ndarray, terms: Terms) -> Iterator[str]:
    """Drives without a stop through streets for destination traffic, where others lead round. Not the depot's own."""
    runs = [(local, list(run)) for local, run in groupby(steps, lambda step: is_local(roads.way_tags[step.way]))]
    for (_, before), (local, run), (_, after) in zip(runs, runs[1:], runs[2:], strict=False):
        if local and not shapely.dwithin(roads.line(run), shapely.points(stops), BESIDE).any():
            if run[0].tail != run[-1].head and leads_round(roads, before[-1], after[0], terms):
                yield f"way {run[0].way}: passes through a street for destination traffic"


def leads_round(roads: RoadMap, first: Step, last: Step, terms: Terms) -> bool:
    """Whether streets that are open to all join two steps, with no forbidden turn at a node."""
    signed = {node for *_, roles in roads.restrictions for node in roles["via n"]}

    def may_follow(one: Step, other: Step) -> bool:
        return one.head not in signed or not any(broken_turns(roads, [one, other]))

    seen, todo = {first}, [first]
    for step in todo:  # the list grows
        if step.head == last.tail and may_follow(step, last):
            return True
        onward = {other for other in through_steps(roads, step.head, terms) if may_follow(step, other)} - seen
        seen |= onward
        todo += onward
    return False


def broken_turns(roads: RoadMap, steps: list[Step]) -> Iterator[str]:
    ways = [way for way, _ in groupby(step[2:] for step in steps)]
    for relation, tags, roles in roads.restrictions:
        rule = tags.get("restriction:hgv") or tags.get("restriction") or tags.get("restriction:conditional", "")
        if "hgv" in tags.get("except", "") or tags["type"] not in ("restriction", "restriction:hgv"):
            continue
        # For each time that the tour comes by way of `from` and `via`: whether it goes on by `to`.
        taken = [
            b.way in roles["to w"] and (a.way != b.way or (a.tail == b.head) == ("u_turn" in rule))
            for a, b in pairwise(steps)
            if a.head in roles["via n"] and a.way in roles["from w"]
        ]
        if count := len(roles["via w"]):
            for at in range(len(ways) - count - 1):
                first, *via, last = (way for way, _ in ways[at : at + count + 2])
                if first in roles["from w"] and set(via) == set(roles["via w"]):
                    taken.append(last in roles["to w"])
        if (rule.startswith("no_") and any(taken)) or (rule.startswith("only_") and not all(taken)):
            yield f"relation {relation}: {rule}"
