from ctpr.exact.cut_loop import Patience, Stage, Stalling, cut_loop


def run(bounds, **stages):
    """Each stage is (the rows that it finds in turn, its other arguments). Gives the names of those that were asked."""
    asked = []

    def stage(name, found, arguments):
        rows = iter(found)
        return Stage(lambda: asked.append(name) or next(rows, 0), **arguments)

    cut_loop(((bound, 1010) for bound in bounds), *(stage(name, *given) for name, given in stages.items()))
    return "".join(asked)


def test_a_later_stage_runs_only_when_the_earlier_finds_nothing():
    assert run(range(1000, 1009), a=([1, 0, 1], {}), b=([1], {})) == "aabaab"


def test_it_ends_with_the_solutions_or_the_rounds():
    assert run([1000, 1001], a=([1] * 9, {})) == "aa"
    assert run(range(1000, 1009), a=([1] * 9, {"rounds": 3})) == "aaa"


def test_a_stage_that_stalls_stops_unless_it_insists():
    bounds = [1000, 1005, 1005.1, 1005.2]
    assert run(bounds, a=([1] * 9, {"stalling": Stalling(Patience(1, 0.1))})) == "aa"
    assert run(bounds, a=([1] * 9, {"stalling": Stalling(Patience(1, 0.1)), "insists": lambda: True})) == "aaaa"


def test_a_later_stage_gives_a_stalled_one_a_fresh_start():
    assert run([1000] * 4, a=([1] * 9, {"stalling": Stalling(Patience(2, 0.1))}), b=([1], {})) == "aaba"
