from pathlib import Path

import pytest
from libraries import needs_hygese
from public_data import ROOT, needs_data
from samples import ATSP
from tiny import CASES

import ctpr
from ctpr.experiments.experiment import file_name, read_instance
from ctpr.experiments.known import Known, read_known
from ctpr.experiments.planning import Planner, check_options, select
from ctpr.experiments.session import pending
from ctpr.experiments.suite import read_suite

LANE = '[[instances]]\nfiles = "lane.json"\n'
TRIAL = "[methods]\ntrial = {}\n"


def planned(lab, text):
    lab.suite.write_text(text)
    return Planner(read_suite(lab.suite), lab.suite, lab.output).experiment


def test_overrides_span_a_grid_and_join_the_name(lab):
    experiment = planned(lab, f"{LANE}vehicles = [1, 3]\nstop_cost = 0.5\nsplits = [true, false]\n{TRIAL}")
    names = [f"lane-vehicles{m}-stopcost0.5{splits}" for m in (1, 3) for splits in ("", "-nosplits")]
    assert [(run.instance, run.splits) for run in experiment.runs] == list(zip(names, [True, False] * 2, strict=True))


def test_patterns_come_in_natural_order_less_the_excluded(lab):
    for name in ("a-100", "a-15", "a-50", "b-1"):
        ctpr.write(CASES["lane"], lab.root / "more" / f"{name}.json")
    experiment = planned(lab, f'[[instances]]\nfiles = "**/a-*.json"\nexclude = "*-50"\n{TRIAL}')
    assert list(experiment.cases) == ["a-15", "a-100"]


def test_limits_scale_with_size_and_the_longest_run_goes_first(lab):
    top = "time_limit = { per_node = 0.2, at_least = 5 }\n"
    grid = '[[instances]]\ngenerate = "sparse"\nnodes = [10, 60]\nstop_cost = [0, 5]\nmethods = "trial"\n'
    methods = TRIAL + 'brief = { method = "trial", time_limit = 1, seeds = [4, 5] }'
    experiment = planned(lab, f"{top}{grid}{LANE}time_limit = 7\n{methods}")
    assert len(experiment.cases) == 5
    assert [run.time_limit for run in pending(experiment, experiment.runs)] == [12, 12, 7, 5, 5, 1, 1]


def test_a_share_may_be_a_fraction(lab):
    def fingerprints(shares):
        experiment = planned(lab, f'[[instances]]\ngenerate = "sparse"\nnodes = 12\nshare = {shares}\n{TRIAL}')
        return {run.instance: run.fingerprint for run in experiment.runs}

    assert fingerprints('["1/2", "1/4"]') == fingerprints("[0.5, 0.25]")


def test_limits_and_rounding_reach_files_and_generated_instances(lab):
    limits = "max_stops = [2, 3]\nmax_duration = 900\nstop_duration = 1\n"
    generated = '[[instances]]\ngenerate = "sparse"\nnodes = 9\n'
    lab.suite.write_text(f'{LANE}{limits}rounding = "none"\n{generated}{limits}{TRIAL}')
    (planner := Planner(read_suite(lab.suite), lab.suite, lab.output)).save()
    read = {name: read_instance(lab.output, case) for name, case in planner.experiment.cases.items()}
    assert [(i.max_stops, i.max_duration, i.stop_duration) for i in read.values()] == [(2, 900, 1), (3, 900, 1)] * 2
    assert [*read][1:3] == [
        "lane-maxstops3-maxduration900-stopduration1-roundingnone",
        "sparse-n9-d3-w30-m2-s0-maxstops2-maxduration900-stopduration1",
    ]


@pytest.mark.parametrize("pattern", ["$DATA/*.json", "${DATA}/far.json", "$DATA/${STEM}*", "$FILE", "$5 [x]/far.json"])
def test_paths_take_environment_variables(lab, monkeypatch, pattern):
    ctpr.write(CASES["lane"], file := lab.root / "$5 [x]" / "far.json")
    for name, value in {"DATA": file.parent, "STEM": "fa", "FILE": file}.items():
        monkeypatch.setenv(name, str(value))
    assert list(planned(lab, f'[[instances]]\nfiles = "{pattern}"\n{TRIAL}').cases) == ["far"]


def test_a_name_with_a_dollar_sign_stays_a_name(lab):
    experiment = planned(lab, f'[[instances]]\nfiles = "{lab.root}/*.json"\n{TRIAL}')
    assert "$HOME" in str(lab.root) and list(experiment.cases) == ["lane"]


def test_filters_choose_by_instance_group_and_label(lab):
    groups = f'{LANE}[[instances]]\ngroup = "grid"\ngenerate = "sparse"\nnodes = [10, 12]\n'
    experiment = planned(lab, groups + TRIAL + 'other = { method = "trial" }')
    assert len(select(experiment, ["grid"], [])) == 4
    assert [str(run) for run in select(experiment, ["l*"], ["other"])] == ["lane, other, seed 0"]
    with pytest.raises(ctpr.InputError, match="did you mean 'lane'"):
        select(experiment, ["lame"], [])


def test_the_fingerprint_follows_options_and_the_content_of_files(lab):
    def fingerprint(options, top=""):
        return planned(lab, f"{top}\n{LANE}[methods]\ntrial = {{ {options} }}").runs[0].fingerprint

    (cut := lab.root / "cut.py").write_text("first = 1")
    variants = ["", "time_limit = 5", "splits = false", 'stop_at = "lp"', 'cuts = "cut.py"', "settings = { gate = 1 }"]
    seen = set(map(fingerprint, variants))
    assert len(seen) == len(variants)
    assert fingerprint("", top='name = "renamed"\nmemory_limit = 2') in seen
    cut.write_text("second = 2")
    assert fingerprint('cuts = "cut.py"') not in seen
    cut.write_text("import helper")
    (lab.root / "helper.py").write_text("first = 1")
    before = fingerprint('cuts = "cut.py"')
    (lab.root / "helper.py").write_text("second = 2")
    assert fingerprint('cuts = "cut.py"') != before


def test_known_values_of_the_suite_do_not_apply_under_overrides(lab):
    (lab.root / "values.csv").write_text("file,value\nlane.json,85\n")
    own = f'{LANE}vehicles = 3\nknown = "values.csv"\n'
    experiment = planned(lab, f'known = "values.csv"\n{LANE}{LANE}stop_cost = 9\n{own}{TRIAL}')
    assert [case.known.cost for case in experiment.cases.values()] == [85, None, 85]


def test_the_known_cost_is_the_least_and_the_bound_the_greatest(tmp_path):
    (path := tmp_path / "published.csv").write_text("instance,a_ub,a_lb,b_ub,b_lb,note\nx,9,3,8,,fine\ny,,,,,\n")
    assert read_known(path) == {"x": Known(8, 3, {"a_ub": 9, "a_lb": 3, "b_ub": 8}), "y": Known()}
    path.write_text("instance,cost\nx,1\ny,nan\n")
    with pytest.raises(ctpr.InputError, match=r"published\.csv: line 3: cost must be a number"):
        read_known(path)


@needs_data
def test_the_papers_names_match_its_files(lab):
    files = '[[instances]]\nfiles = "$CTPR_DATA/swiss/15-100-6.dat"\n'
    [case] = planned(lab, f'known = "$CTPR_DATA/swiss/published.csv"\n{files}{TRIAL}').cases.values()
    assert (case.known.cost, case.known.bound, case.tours, case.walk) == (23017.28, 22947.86, 6, 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[instances", "not valid TOML"),
        (LANE, "methods: Field required"),
        (f"time_limt = 3\n{LANE}{TRIAL}", "time_limt: unknown key (did you mean 'time_limit'?)"),
        (f"time_limit = -1\n{LANE}{TRIAL}", "time_limit: give a number above 0"),
        (f"time_limit = nan\n{LANE}{TRIAL}", "time_limit: give a number above 0"),
        (f"seeds = []\n{LANE}{TRIAL}", "seeds: "),
        (f'format = "ctpr-suite/2"\n{LANE}{TRIAL}', "format: "),
        (f"{LANE}vehicle = 2\n{TRIAL}", "instances[0]: unknown key 'vehicle' (did you mean 'vehicles'?)"),
        (f"{LANE}vehicles = 0\n{TRIAL}", "vehicles must be"),
        (f'{LANE}methods = "trail"\n{TRIAL}', "no method of the suite matches 'trail'"),
        (f'{LANE}known = "none.csv"\n{TRIAL}', "none.csv: cannot read"),
        (f"{LANE}{LANE}time_limit = 1\n{TRIAL}", "listed twice"),
        (f'[[instances]]\nfiles = "x*.dat"\n{TRIAL}', "no file matches 'x*.dat'"),
        (f'[[instances]]\nfiles = "suite.toml"\n{TRIAL}', "instances[0]: "),
        (f'[[instances]]\ngenerate = "spars"\n{TRIAL}', "did you mean 'sparse'"),
        (f'[[instances]]\ngenerate = "sparse"\nnode = 9\n{TRIAL}', "did you mean 'nodes'"),
        (f'[[instances]]\ngenerate = "sparse"\nnodes = "many"\n{TRIAL}', "nodes = 'many'"),
        (f'methods = ["serch"]\n{LANE}', "did you mean 'search'"),
        (f"{LANE}[methods]\ntrial = {{ stopat = 1 }}", "methods.trial.stopat: unknown key (did you mean 'stop_at'?)"),
        (f'{LANE}[methods]\ntrial = {{ stop_at = "end" }}', "methods.trial: stop_at must be lp or root"),
        (f"{LANE}[methods]\ntrial = {{ settings = {{ gait = 1 }} }}", "trial has no setting 'gait'"),
        (f'{LANE}[methods]\ntrial = {{ cuts = "gone.py" }}', "gone.py: cannot read"),
        (f'{LANE}[methods]\ntrial = {{ cuts = "capacty" }}', "did you mean 'capacity'"),
        (f"{LANE}[methods]\ntwo-phase = {{ settings = {{ patience = 0 }} }}", "patience must be a whole"),
        (f'{LANE}[methods]\ntrial = {{ warm_start = "lane.json" }}', "lane.json: not a result"),
        (f"{LANE}max_stops = 2\n{TRIAL}", "on lane-maxstops2: trial cannot honour max_stops"),
        (f'{LANE}rounding = "up"\n{TRIAL}', "instances[0].rounding[0]: "),
        (f'[[instances]]\ngenerate = "sparse"\nshare = "1/0"\n{TRIAL}', "share: '1/0' is no number"),
        (f'[[instances]]\nfiles = "$NO_SUCH_NAME/*.json"\n{TRIAL}', "variable NO_SUCH_NAME is not set"),
        (f'{LANE}[methods]\nshare-0.5 = {{ method = "trial" }}', 'in quotes, "share-0.5"'),
        (f'{LANE}[methods.v1.2.3]\nmethod = "trial"', 'in quotes, "v1.2.3"'),
        (f"{LANE}seeds = [1, 2]\n{TRIAL}", "instances[0]: seeds belongs at the top"),
        (f'[[instances]]\ngenerate = "sparse"\nmemory_limit = 2\n{TRIAL}', "memory_limit belongs at the top"),
        (f'{LANE}methods = ["trial"]', "methods belongs at the top"),
        (f"{LANE}{TRIAL}time_limit = 5", "methods: time_limit belongs at the top"),
    ],
)
def test_a_bad_suite_is_refused_before_anything_is_written(lab, text, cause):
    lab.suite.write_text(text)
    for refused in (lab.run("--dry-run"), lab.run()):
        assert refused.exit_code == 2
        assert "suite.toml: " in refused.stderr and cause in refused.stderr
    assert not lab.output.exists()


def test_a_dry_run_counts_core_hours_and_writes_nothing(lab):
    lab.suite.write_text(f"time_limit = 1800\nseeds = [0, 1, 2]\n{LANE}[methods]\ntrial = {{ threads = 2 }}")
    shown = lab.run("--dry-run").stdout
    assert "3 of 3 runs to do" in shown and "3.00 core hours" in shown
    assert "0.75 core hours" in lab.run("--dry-run", "--time-scale", "0.25").stdout
    assert lab.run("--time-scale", "0").exit_code == 2
    assert not lab.output.exists()


def test_names_cannot_leave_the_folder_or_meet():
    names = ["a b", "a_b", "a/b", "../..", "..", "", "-rf", "ü", "é", "x" * 300, "x" * 301]
    files = [file_name(name) for name in names]
    assert len(set(files)) == len(names)
    assert all(Path(file).name == file and file[0] not in ".-" and len(file) < 120 for file in files)


@pytest.mark.parametrize("path", sorted((ROOT / "instances/suites").glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_suite_is_well_formed(path):
    assert read_suite(path).methods


@needs_hygese
def test_the_default_suite_needs_no_outside_data_and_has_every_method_but_auto(tmp_path, monkeypatch):
    monkeypatch.setenv("CTPR_DATA", str(tmp_path))
    path = ROOT / "instances/suites/default.toml"
    runs = Planner(read_suite(path), path, tmp_path).experiment.runs
    check_options(runs)
    assert {run.method for run in runs} == {"search", "two-phase", "rn", "cg", "branch-cut", "branch-price"}


@pytest.mark.parametrize("optional", ["true", "false"])
def test_a_label_is_checked_under_the_splits_of_its_group(lab, optional):
    label = f'[methods]\nbranch-price = {{ cuts = "rank-1", optional = {optional} }}\n'
    check_options(runs := planned(lab, f"{LANE}splits = false\n{label}").runs)
    assert [run.splits for run in runs] == [False]
    with pytest.raises(ctpr.InputError, match="splits"):
        check_options(planned(lab, f"{LANE}splits = [true, false]\n{label}").runs)


def test_points_join_the_name_and_the_fingerprint(lab):
    generated = '[[instances]]\ngenerate = "sparse"\nnodes = 9\n'
    keys = ["", "point_cost = 2\n", "point_capacity = 20\n", "max_points = 2\n"]
    groups = [LANE + key for key in (*keys, "point_share = 0.5\n")]
    groups += [generated + key for key in (*keys, "walk_cost = 1\nwalk = 80\n")]
    runs = planned(lab, "".join(groups) + TRIAL).runs
    endings = ["", "-pointcost2", "-pointcapacity20", "-maxpoints2"]
    names = [f"lane{ending}" for ending in (*endings, "-pointshare0.5")]
    names += [*(f"sparse-n9-d3-w30-m2-s0{ending}" for ending in endings), "sparse-n9-d3-w80-m2-s0-walkcost1"]
    assert [run.instance for run in runs] == names
    assert len({run.fingerprint for run in runs}) == len(runs)
    with pytest.raises(ctpr.InputError, match="-pointcost2: trial cannot honour point_cost"):
        check_options(runs)


@pytest.mark.parametrize("place", ["top", "group"])
def test_a_ring_star_has_a_known_value_for_each_alpha(lab, place):
    (lab.root / "ring.tsp").write_text(ATSP)
    (lab.root / "values.csv").write_text("file,alpha,value\nring.tsp,3,9\nring.tsp,5,15\n")
    known = {place: 'known = "values.csv"\n'}
    group = f'[[instances]]\nfiles = "ring.tsp"\nring_star = [3, 5, 7]\n{known.get("group", "")}'
    cases = planned(lab, known.get("top", "") + group + TRIAL).cases.values()
    assert [case.known.cost for case in cases] == [9, 15, None]
