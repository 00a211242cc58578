import sys
import traceback
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from tiny import CASES

import ctpr
from ctpr.cuts import Cut, Point, RankOneCut, extra_rows, needs
from ctpr.cuts.columns import WeightedTour
from ctpr.cuts.loading import load_plugins
from ctpr.cuts.separator import Separator
from ctpr.experiments.archive import contents_of
from ctpr.network import Network

FAMILY = "from ctpr.cuts import Cut\n\ndef {name}(point):\n    return [Cut({{1, 2}}, at_least={side})]\n"


def half_tour():
    """Half a tour 0-1-2-0 on the lane, whose stops are 1 and 2."""
    return Point(Network(CASES["lane"]), [0, 1, 2], [1, 2, 0], [0.5] * 3, [0, 0.5, 0.5])


def names(given, default=("capacity",)):
    return [plugin.name for plugin in load_plugins(given, default)]


def test_cuts_are_values():
    cut = Cut({2, 1}, {4: 1, 3: -2, 5: 0}, at_least=1)
    assert len({cut, Cut(np.array([1, 2, 2]), {3: -2.0, 4: 1}, at_least=1), Cut({1}, {4: 1, 3: -2}, at_least=1)}) == 2
    assert str(cut) == "out({1, 2}) - 2 s[3] + s[4] >= 1"


def test_coefficients_add_over_sets_and_broadcast():
    cut = Cut({frozenset({1, 2}): 1, frozenset({2, 9}): 3}, at_least=1)
    nodes = np.arange(3)
    assert cut.coefficients(nodes[:, None], nodes).tolist() == [[0, 0, 0], [1, 0, 0], [4, 3, 0]]


@pytest.mark.parametrize(
    ("out", "opened", "complaint"),
    [
        ({0, 1}, {}, "depot"),
        ({"a"}, {}, "by their numbers"),
        ({1}, {1.5: 1}, "by their numbers"),
        ({frozenset({1}): -1}, {}, "not negative"),
        ({1}, {1: float("nan")}, "finite"),
    ],
)
def test_a_malformed_cut_is_refused(out, opened, complaint):
    with pytest.raises(ValueError, match=complaint):
        Cut(out, opened, at_least=1)


def test_legs_and_shares_are_part_of_a_cuts_value():
    cut = Cut({1}, legs={(2, 1): -4, (0, 2): 2, (1, 1): 7, (1, 2): 0}, shares={(1, 2): 1, (0, 1): -1}, at_least=2)
    assert str(cut) == "out({1}) + 2 x[0, 2] - 4 x[2, 1] - z[0, 1] + z[1, 2] >= 2"
    assert (cut.kinds, Cut({1}, legs={(1, 2): 0}, at_least=2)) == ({"legs", "shares"}, Cut({1}, at_least=2))
    assert Cut(legs={(1, 2): 1}, at_least=1) != Cut(shares={(1, 2): 1}, at_least=1)
    assert str(cut.scaled()) == "0.25 out({1}) + 0.5 x[0, 2] - x[2, 1] - 0.25 z[0, 1] + 0.25 z[1, 2] >= 0.5"
    nodes = np.arange(3)
    assert cut.coefficients(nodes[:, None], nodes).tolist() == [[0, 0, 2], [1, 0, 1], [0, -4, 0]]
    point = replace(half_tour(), shares=[0.75, 0.25, 0.125, 0.875])
    assert (point.served(1), point.violation(cut)) == ({2: 0.125, 1: 0.875}, 2 - (0.5 - 0.75 + 0.125))


def test_a_pair_in_place_of_a_set_stays_a_set_and_names_the_form_for_legs():
    with pytest.warns(UserWarning, match=r"Cut\(legs=") as warned:
        assert Cut({(1, 2): 1}, at_least=1) == Cut({1, 2}, at_least=1)
    assert warned[0].filename == __file__


def test_a_rank_one_cut_rounds_down_and_forgets():
    cut = RankOneCut({3: 1 / 2, 0: 2 / 3, 1: Fraction(1, 2), 2: 0})
    assert (cut.demands, cut.numerators, cut.denominator, cut.at_most) == ((0, 1, 3), (4, 3, 3), 6, 1)
    tour = WeightedTour((1, 2, 3), ((0,), (2,), (1,)), 0.75)
    sides = [RankOneCut({0: 0.5, 1: 0.5}, memory=memory).coefficient(*tour[:2]) for memory in (None, [2], [1, 3])]
    assert sides == [1, 1, 0]
    twice = WeightedTour((1, 2, 1), ((0,), (), (0,)), 0.5)
    point = replace(half_tour(), make_columns=lambda: [twice, WeightedTour((1,), ((0, 1),), 0.75)])
    assert point.violation(RankOneCut({0: 0.5, 1: 0.5})) == 0.25
    assert point.violation(RankOneCut({0: 0.5, 1: 0.5}, memory=())) == -0.25


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Cut(legs=[(1, 2)], at_least=1), r"map each \(tail, head\)"),
        (lambda: Cut(shares={1: 1}, at_least=1), r"map each \(demand, stop\)"),
        (lambda: Cut(legs={(-1, 2): 1}, at_least=1), "by its numbers"),
        (lambda: Cut(legs={(1, 2): float("inf")}, at_least=1), "finite"),
        (lambda: RankOneCut([1, 2, 3]), "maps each demand"),
        (lambda: RankOneCut({1: 0.333}), "such as 1 / 3"),
        (lambda: RankOneCut({1: -0.5}), "from 0 up to"),
        (lambda: RankOneCut({1: 1 / 11, 2: 1 / 13}), "denominator is 143"),
        (lambda: RankOneCut({1: 0.5}, memory=[0]), "a stop of the memory"),
        (lambda: needs("arcs"), '"legs", "shares" or "columns"'),
    ],
)
def test_the_other_kinds_explain_their_form(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()


def test_a_point_evaluates_cuts():
    point = half_tour()
    assert (point.out({1}), point.out({1, 2}), point.out(set())) == (0.5, 0.5, 0)
    assert point.violation(Cut({1}, {2: 0.5}, at_least=1)) == 0.25
    assert point.min_cut({1: 0.4, 2: 0.4}) == {1, 2}
    assert point.min_cut({1: 0.2}) == point.min_cut({}) == set()


def test_own_families_join_the_defaults_unless_a_built_in_is_named():
    assert names(None) == ["capacity"]
    assert names(()) == []
    assert names([half_tour]) == ["capacity", "half_tour"]
    assert names(["covering", half_tour]) == ["covering", "half_tour"]
    assert names(["none", half_tour]) == ["half_tour"]
    assert names([lambda point: [], lambda point: []], ()) == ["<lambda>", "<lambda>'"]


@pytest.mark.parametrize("function", ["separate", "any_name"])
def test_a_file_is_read_afresh(tmp_path, function):
    path = tmp_path / "mine.py"
    for side in (1, 2):
        path.write_text(FAMILY.format(name=function, side=side))
        [plugin] = load_plugins([path])
        assert (plugin.name, plugin.function(None)) == ("mine", [Cut({1, 2}, at_least=side)])


def test_each_file_imports_its_own_neighbours_as_they_are_now(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    sources = set()
    for folder, side in (("a", 1), ("b", 2), ("a", 3)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "early.py").write_text(f"SIDE = {side}")
        (tmp_path / folder / "late.py").write_text(f"NAME = {folder!r}")
        path = tmp_path / folder / "mine.py"
        path.write_text("import early\ndef separate(point):\n    import late\n    return early.SIDE, late.NAME")
        assert load_plugins([path])[0].function(None) == (side, folder)
        sources.add(tuple(contents_of(path)))
    assert len(sources) == 3
    assert list(contents_of(tmp_path / "a" / "early.py").values()) == [b"SIDE = 3"]


def test_a_file_does_not_take_a_built_in_name(tmp_path):
    (tmp_path / "covering.py").write_text(FAMILY.format(name="separate", side=1))
    assert names([tmp_path / "covering.py"]) == ["capacity", "covering'"]


def test_an_installed_package_adds_a_family(tmp_path, monkeypatch):
    (tmp_path / "their_cuts.py").write_text(FAMILY.format(name="separate", side=1))
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ctpr.cuts]\ntheirs = their_cuts:separate\nwhole = their_cuts\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert names(["whole"], ()) == ["whole"]
    result = ctpr.solve(CASES["lane"], "branch-cut", cuts="theirs", warm_start="none")
    assert list(result.statistics["cuts"]) == ["covering", "capacity", "stop-count", "triple", "gomory", "theirs"]
    del sys.modules["their_cuts"]


def test_loading_names_the_mistake(tmp_path):
    (tmp_path / "two.py").write_text("def a(point): ...\ndef b(point): ...\n")
    for given, complaint in [
        ("capcity", "did you mean 'capacity'"),
        (tmp_path / "absent.py", "absent.py: cannot read"),
        (tmp_path / "two.py", "two.py: define a function separate"),
        (3, "a name, a file or a function"),
    ]:
        with pytest.raises(ctpr.InputError, match=complaint):
            load_plugins([given])


def test_the_separator_keeps_what_is_violated_and_credits_it():
    def weak(point):
        return [Cut({1}, at_least=1), Cut({1}, at_least=1), Cut({2}, at_least=0.5)]

    def strong(point):
        yield from (Cut({1}, at_least=1), Cut({2}, at_least=1), Cut({1, 2}, at_least=2))

    separator = Separator(load_plugins([weak, strong]))
    separator.record_bound(10)
    assert separator.separate(half_tour(), most=1) == [Cut({1}, at_least=1), Cut({1, 2}, at_least=2)]
    separator.record_bound(18)
    assert separator.separate(half_tour(), families=separator.families[:1]) == [Cut({1}, at_least=1)]
    separator.record_bound(19, among=separator.families[1:])
    assert [(one["cuts"], one["bound_gained"]) for one in separator.statistics().values()] == [(2, 2), (1, 7)]


@pytest.mark.parametrize(
    ("family", "complaint"),
    [
        (lambda point: [({1}, 1)], "must give ctpr.cuts.Cut"),
        (lambda point: Cut({99}, at_least=1), "node 99"),
        (lambda point: Cut({1}, {3: 1}, at_least=1), "no candidate stop"),
        (lambda point: Cut(legs={(1, 3): 1}, at_least=1), "leg at node 3"),
        (lambda point: Cut(shares={(2, 1): 1}, at_least=1), "demands are 0 to 1"),
        (lambda point: Cut(shares={(1, 3): 1}, at_least=1), "not on its list"),
        (lambda point: RankOneCut({0: 0.5}, memory=[3]), "remembers at node 3"),
        (lambda point: Cut(legs={(1, 2): 1}, at_least=1), "needs legs, which this method cannot take"),
        (lambda point: point.served(0), "needs shares"),
        (needs("columns")(lambda point: []), "needs columns"),
        (extra_rows(lambda model: None), "only rn and cg"),
    ],
)
def test_a_family_that_gives_no_cut_of_this_network_is_named(family, complaint):
    with pytest.raises(ctpr.InputError, match=f"<lambda>.*{complaint}"):
        Separator(load_plugins([family])).separate(half_tour())


@pytest.mark.parametrize("calls_before", [0, 1])
def test_an_exception_keeps_its_traceback_in_the_root_and_in_the_tree(calls_before):
    calls = []

    def faulty(point):
        calls.append(point)
        return [][0] if len(calls) > calls_before else []

    with pytest.raises(IndexError) as caught:
        ctpr.solve(CASES["full-fleet"], "branch-cut", splits=False, cuts=["none", faulty], warm_start="none")
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


def test_a_family_that_reads_what_is_missing_learns_to_declare_it():
    with pytest.raises(TypeError, match=r'mark it @needs\("columns"\)'):
        Separator(load_plugins([lambda point: list(point.columns)])).separate(half_tour())
