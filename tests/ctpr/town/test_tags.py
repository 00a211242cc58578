import re

import pytest

from ctpr.town.operation.truck import Hours, Truck, truck_for
from ctpr.town.rules.tags import blocks_trucks, blocks_walkers, road, walkable

BOTH, ALONG, AGAINST, CLOSED = (True, True), (True, False), (False, True), None


def tags(text):
    return dict(pair.split("=", 1) for pair in re.split(r" (?=[a-z_:]+=)", text))


@pytest.mark.parametrize(
    ("text", "directions"),
    [
        ("highway=residential", BOTH),
        ("highway=footway", CLOSED),
        ("highway=construction", CLOSED),
        ("highway=track", CLOSED),
        ("highway=track motor_vehicle=destination", BOTH),
        ("highway=pedestrian access=yes", CLOSED),
        ("highway=pedestrian hgv=delivery", BOTH),
        ("highway=service service=alley", BOTH),
        ("highway=service service=driveway", CLOSED),
        ("highway=service area=yes", CLOSED),
        ("highway=residential access=private", CLOSED),
        ("highway=residential access=no hgv=yes", BOTH),
        ("highway=residential motor_vehicle=yes hgv=no", CLOSED),
        ("highway=residential vehicle=agricultural;forestry", CLOSED),
        ("highway=residential vehicle=agricultural;delivery", BOTH),
        ("highway=residential motor_vehicle:forward=no", AGAINST),
        ("highway=residential oneway=yes", ALONG),
        ("highway=residential oneway=-1", AGAINST),
        ("highway=residential oneway=yes oneway:hgv=no", BOTH),
        ("highway=residential oneway=reversible", CLOSED),
        ("highway=primary junction=roundabout", ALONG),
        ("highway=motorway", ALONG),
        ("highway=motorway oneway=no", BOTH),
        ("highway=residential maxweight=3.5", CLOSED),
        ("highway=residential maxweight=3.5 maxweight:conditional=none@destination", BOTH),
        ("highway=residential maxweight=18", BOTH),
        ("highway=residential maxheight=9'6\"", CLOSED),
        ("highway=residential maxheight=13'", BOTH),
        ("highway=residential maxheight=default", BOTH),
    ],
)
def test_where_the_truck_may_drive(text, directions):
    driven = road(tags(text), Truck())
    assert (driven and (driven.forward, driven.backward)) == directions


@pytest.mark.parametrize(
    ("text", "directions"),
    [
        ("maxweight=18", BOTH),
        ("maxweight=17,5 t", CLOSED),
        ("maxweight=19 st", CLOSED),
        ("maxweight=18 lt", BOTH),
        ("maxweight=36,000 lbs", CLOSED),
        ("maxweight=17000 kg", CLOSED),
        ("maxweight=unsigned", BOTH),
        ("maxweight:backward=12", ALONG),
        ("maxweight=3.5 maxweight:hgv=none", BOTH),
        ("maxweight=3.5 maxweight:bus=none", CLOSED),
        ("maxweight=3.5 maxweight:destination=none", BOTH),
        ("maxweight=3.5 maxweight:conditional=none @ psv; none @ (delivery)", BOTH),
        ("maxweight=3.5 maxweight:conditional=12 @ destination", CLOSED),
        ("maxweight=3.5 maxweight:conditional=none @ (06:00-11:00)", CLOSED),
        ("maxweight=3.5 maxweight:conditional=none @ (Mo-Fr 06:00-19:00; Sa 06:00-12:00)", BOTH),
        ("maxweight:conditional=7.5 @ (22:00-06:00)", BOTH),
        ("maxweight:hgv:forward:conditional=7.5 @ (Mar 01-Apr 30)", AGAINST),
        ("maxweightrating:goods=7.5", CLOSED),
        ("maxgcweightrating=12", CLOSED),
        ("maxunladenweight=10", CLOSED),
        ("maxunladenweight=12", BOTH),
        ("maxaxleload=8", CLOSED),
        ("maxaxleload=11.5", BOTH),
        ("maxbogieweight=10", CLOSED),
        ("maxheight=4 maxheight:physical=3.4", CLOSED),
        ("maxheight=11 ft 6 in", BOTH),
        ("maxheight=11'5\"", CLOSED),
        ("maxheight=below_default", CLOSED),
        ("maxheight:lanes=3|4", BOTH),
        ("maxheight:lanes:forward=3|3.2", AGAINST),
        ("maxwidth:physical=240 cm", CLOSED),
        ("maxlength=9.5 m", CLOSED),
        ("maxlength=10", BOTH),
        ("hgv=no hgv:conditional=yes @ destination", BOTH),
        ("hgv:conditional=no @ (weight>16)", CLOSED),
        ("hgv:conditional=no @ (length > 12)", BOTH),
        ("hgv:conditional=no @ (weight>7.5); destination @ delivery", BOTH),
        ("hgv:conditional=no @ 18:00-07:30 AND weight>3.5", CLOSED),
        ("hgv:conditional=no @ 18:00-07:00 AND weight>3.5", BOTH),
        ("motor_vehicle:conditional=no @ (Su, PH)", BOTH),
        ("access:conditional=no @ market days", CLOSED),
        ("oneway:conditional=yes @ (Mo-Fr 07:00-09:00)", ALONG),
        ("oneway=True", ALONG),
        ("maxweight=26 t mgw", BOTH),
        ("maxweight=26 (bridge)", BOTH),
        ("maxweight=26 stone", CLOSED),
        ("maxweight=7500", CLOSED),
        ("maxheight=low", CLOSED),
        ("maxheight:lanes=3|", BOTH),
        ("width=2.4", CLOSED),
        ("width=2.5 est_width=2", BOTH),
        ("smoothness=very_horrible", CLOSED),
        ("smoothness=bad", BOTH),
        ("hgv:conditional=no @ (SH Mo-Fr 08:00-10:00)", CLOSED),
        ("hgv:conditional=no @ (SH 20:00-22:00)", BOTH),
        ("hgv=no hgv:conditional=yes @ (Mo-Fr; SH off)", CLOSED),
        ('hgv=no hgv:conditional=yes @ (Mo-Fr "no delivery without a permit")', CLOSED),
        ("hgv=no hgv:conditional=yes @ (delivery 05:00-06:00)", CLOSED),
        ("maxlength=8 vehicle:conditional=delivery @ (length>8)", BOTH),
        ("maxweight=12 hgv:conditional=destination @ (weight>3.5)", CLOSED),
        ("maxheight:physical=3 hgv:conditional=destination @ (height>3)", CLOSED),
    ],
)
def test_limits_and_their_conditions_for_a_truck_of_18_tonnes(text, directions):
    driven = road(tags(f"highway=residential {text}"), truck_for(7, 18, None, Hours()))
    assert (driven and (driven.forward, driven.backward)) == directions


@pytest.mark.parametrize(
    ("text", "is_local"),
    [
        ("hgv=delivery", True),
        ("access=destination hgv=yes", False),
        ("maxweight=3.5 maxweight:conditional=none @ destination", True),
        ("maxweight=12 maxweight:conditional=none @ destination", False),
        ("destination=Vaduz", False),
    ],
)
def test_streets_that_are_open_only_to_their_own_traffic(text, is_local):
    assert road(tags(f"highway=residential {text}"), Truck()).is_local == is_local


def test_a_later_start_opens_a_road_that_is_closed_at_night():
    closed = tags("highway=residential hgv:conditional=no @ (21:00-08:00)")
    assert not road(closed, Truck())
    assert road(closed, Truck(hours=Hours(start=8 * 60)))


@pytest.mark.parametrize(
    ("text", "speed"),
    [("highway=primary", 50), ("highway=primary maxspeed=30", 30), ("highway=service maxspeed=50", 15)],
)
def test_road_speed_is_that_of_its_class_within_its_limit(text, speed):
    assert road(tags(text), Truck()).speed == pytest.approx(speed / 3.6)


@pytest.mark.parametrize(
    ("text", "may_stop", "may_walk"),
    [
        ("highway=motorway", False, False),
        ("highway=motorway_link", False, False),
        ("highway=trunk motorroad=yes", False, False),
        ("highway=primary tunnel=yes", False, True),
        ("highway=primary tunnel=yes foot=no", False, False),
        ("highway=primary tunnel=no", True, True),
        ("highway=primary junction=roundabout", False, True),
        ("highway=primary foot=no", False, False),
        ("highway=primary foot=use_sidepath", True, True),
        ("highway=primary expressway=yes", False, True),
        ("highway=primary bridge=viaduct", False, True),
        ("highway=primary maxspeed=70", True, True),
        ("highway=primary maxspeed=50 mph", False, True),
        ("highway=primary maxspeed:backward=AT:rural", False, True),
        ("highway=primary maxspeed=DE:zone30", True, True),
        ("highway=primary source:maxspeed=AT:rural", False, True),
        ("highway=primary zone:traffic=DE:rural maxspeed=60", True, True),
        ("highway=service zone:traffic=DE:rural", True, True),
        ("highway=trunk", False, True),
        ("highway=trunk maxspeed=30 mph", True, True),
        ("highway=service access=private hgv=yes", True, True),
    ],
)
def test_where_it_may_stop_and_residents_may_walk(text, may_stop, may_walk):
    driven = road(tags(text), Truck())
    assert (driven.may_stop, walkable(tags(text), driven)) == (may_stop, may_walk)


@pytest.mark.parametrize(
    ("text", "blocked"),
    [
        ("barrier=bollard", (True, False)),
        ("barrier=bollard hgv=yes", (False, False)),
        ("barrier=chain access=destination", (False, False)),
        ("barrier=bollard access=yes motor_vehicle=no", (True, False)),
        ("barrier=stile access=yes", (True, False)),
        ("barrier=gate", (False, False)),
        ("barrier=gate access=private", (True, True)),
        ("barrier=gate locked=yes foot=yes", (True, False)),
        ("barrier=height_restrictor maxheight=2", (True, False)),
        ("maxweight=3.5", (True, False)),
        ("maxweight=12", (False, False)),
    ],
)
def test_barriers(text, blocked):
    assert (blocks_trucks(tags(text), Truck()), blocks_walkers(tags(text))) == blocked
