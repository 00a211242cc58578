import gzip
import random
import re
import tracemalloc

import pytest
from samples import ATSP, DAT, DIMACS, JSON, SAMPLES, STTSP, VRP, edited

import ctpr
from ctpr.support import text as text_module

MISTAKES = [
    (JSON, "[1, 2, 30]", "[1, 9, 30]", "arcs[2]: unknown node 9"),
    (JSON, "[1, 2, 30]", "[1, 2, -30]", "arcs[2]: cost must not be negative"),
    (JSON, '"amount": 3', '"amount": NaN', "demands[0], at node 1: amount must be finite"),
    (JSON, '"amount": 3', '"amount": ' + "9" * 5000, "thousands of digits"),
    (JSON, "[2, 1]}", "[]}", "demands[1], at node 2: its list of preferred nodes is empty"),
    (JSON, "[2, 1]}", '{"2": 1}}', "demands[1]: prefers must be a list"),
    (JSON, "[0, 1, 40], ", "", "demands[0], at node 1: unreachable"),
    (JSON, '"capacity"', '"capcity"', "unknown key 'capcity' (did you mean 'capacity'?)"),
    (JSON, '"stop_cost"', '"stop-cost"', "did you mean 'stop_cost'"),
    (JSON, '"prefers"', '"prefer"', "demands[0]: unknown key 'prefer' (did you mean 'prefers'?)"),
    (JSON, ', "prefers": [1, 2]', "", "demands[0]: 'prefers' is missing"),
    (JSON, '"capacity": 10,', "", "'capacity' is missing"),
    (JSON, '"depot": 0,', '"depot": 0, "depot": 1,', "'depot' is given twice"),
    (JSON, '"amount": 3', '"amount": 3, "time_window": [0, 9]', "'time_window' is a feature that ctpr does not"),
    (JSON, "instance/1", "instance/3", "a newer ctpr"),
    (JSON, "ctpr-instance", "ctpr-result", "a result, not an instance"),
    (JSON, "]}]}", "]}", "the file is cut off"),
    (JSON, '"lane"', "[" * 101 + "]" * 101, "the limit is 100 levels"),
    (DAT, "1\t2\t28", "1\t7\t28", "line 24: unknown node 7"),
    (DAT, "1\t2\t28", "1\t2\t-28", "line 24: the length must not be negative"),
    (DAT, "1\t2\t28", "1\t2\t2,8", "write decimals with a point"),
    (DAT, "2\t20\t", "2\tinf\t", "line 35: the waste must be finite"),
    (DAT, "[2]", "[]", "line 35: the list of acceptable nodes is empty"),
    (DAT, "[2]", "[2, 4]", "line 35: the garage and the depot"),
    (DAT, "1\t2\t28\n", "", "at node 2: unreachable"),
    (DAT, "0\t3\t280\n", "", "no road joins the depot, node 4, and the garage, node 3"),
    (DAT, "2\t20\t[2]\nEND\n", "", "line 3: NumberDemandNodes is 2, but 1 are listed; is the file cut off?"),
    (DAT, "NumberOfTours", "NumberOfTour", "line 5: unknown key 'NumberOfTour' (did you mean 'NumberOfTours'?)"),
    (DAT, "(sigma):\t4", "(sigma):\t0", "line 9: WasteDepot must be the last node"),
    (VRP, "CAPACITY", "CAPACTY", "line 6: unknown key 'CAPACTY' (did you mean 'CAPACITY'?)"),
    (VRP, "CAPACITY : 10", "", "CAPACITY is missing"),
    (VRP, "EUC_2D", "EUC2D", "did you mean 'EUC_2D'"),
    (VRP, "EUC_2D", "XRAY1", "EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
    (VRP, "3 7\n", "2 7\n", "line 14: node 2 is listed twice"),
    (VRP, "3 7\n", "", "DEMAND_SECTION lists 2 of 3 nodes, and not node 3"),
    (VRP, "3 3 4", "3 3 nan", "line 10: y must be finite"),
    (VRP, ": CVRP", ": VRPTW", "time windows"),
    (VRP, "EOF", "TIME_WINDOW_SECTION\n1 0 9\nEOF", "line 18: TIME_WINDOW_SECTION asks for time windows"),
    (VRP, "CAPACITY", "MAX_DURATION : 200\nCAPACITY", "a limit on routes other than DISTANCE"),
    (VRP, "CAPACITY", "SERVICE_TIME_SECTION\n1 0\nCAPACITY", "SERVICE_TIME_SECTION lists 1 of"),
    (VRP, "1\n-1", "1\n2\n-1", "several depots"),
    (VRP, "EOF", "FIXED_EDGES_SECTION\n1 2\n-1\nEOF", "fixed edges"),
    (VRP, "EOF", "EDGE_DATA_SECTION\n1 2\n-1\nEOF", "EDGE_DATA_SECTION is read only with"),
    (ATSP, "9999 1 1", "9999 -1 1", "line 8: a weight must not be negative"),
    (ATSP, "9999 1 1", "9999 x 1", "line 8: a weight must be a number"),
    (ATSP, "9999 1 1", "9999 1", "has 8 numbers, but FULL_MATRIX of DIMENSION 3 takes 9"),
    (STTSP, "3 5 7", "3 6 7", "line 8: unknown node 6"),
    (STTSP, "4\n5\n-1", "1\n5\n-1", "at node 1: unreachable"),
    (DIMACS, "60 90", "60 -90", "line 2: a demand must not be negative"),
    (DIMACS, "1000 0\n", "", "line 4: the file is cut off"),
    (DIMACS, "1000 0\n", "1000 0\n5 5\n", "line 6: the file goes on too long"),
    (DIMACS, "2 100", "C101\nCUST NO. READY TIME  DUE DATE", "time windows"),
    (DIMACS, "2 100", "Dear reader", "line 1: 'Dear reader' begins no known format"),
    (DIMACS, DIMACS, " \n", "the file is empty"),
]


@pytest.mark.parametrize(("text", "old", "new", "message"), MISTAKES, ids=[case[-1] for case in MISTAKES])
def test_a_mistake_is_named_with_its_place(read, text, old, new, message):
    with pytest.raises(ctpr.InputError, match=f"sample.txt: .*{re.escape(message)}"):
        read(edited(text, old, new))


def test_a_key_of_the_users_own_is_reported(read, caplog):
    assert read(edited(JSON, '"id": 1,', '"id": 1, "street": "High",')) == read(JSON)
    assert "are not used: street" in caplog.text


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_cut_off_file_is_refused_unless_nothing_is_lost(read, kind):
    text, whole = SAMPLES[kind], read(SAMPLES[kind])
    refused = 0
    for length in range(len(text)):
        try:
            assert read(text[:length]) == whole
        except ctpr.InputError:
            refused += 1
    assert refused > 0.9 * len(text)


@pytest.mark.parametrize(
    "text",
    [
        edited(VRP, "DIMENSION : 3", "DIMENSION : 2000000000"),
        edited(ATSP, "DIMENSION: 3", "DIMENSION: 5001"),
        edited(STTSP, "DIMENSION: 5", "DIMENSION: 2000000000"),
        edited(DIMACS, "2 100", "2000000000 100"),
        gzip.compress(b" " * 2**25, compresslevel=1),
    ],
    ids=["vrp", "matrix", "graph", "dimacs", "gzip"],
)
def test_oversized_input_is_refused_without_allocating_for_it(read, monkeypatch, text):
    monkeypatch.setattr(text_module, "MOST_BYTES", 2**24)
    read(JSON)  # imports
    tracemalloc.start()
    try:
        with pytest.raises(ctpr.InputError, match="limit"):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_what_is_no_text_file(read, tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(ctpr.InputError, match="cannot read"):
            ctpr.read(path)
    for content, cause in {b"PK\x03\x04": "zip", b"\x89PNG\0\0\0\r": "binary", gzip.compress(b"a")[:-3]: "cut"}.items():
        with pytest.raises(ctpr.InputError, match=cause):
            read(content)


ODD_WORDS = ["", "0", "-1", "0.5", "1e999", "1e-320", "1e15", "nan", "9" * 30, "null", "true", "[]", "{}", '"a"', "é"]


def mutated(text, rng):
    pieces = rng.choice([text.splitlines(keepends=True), re.findall(r'"[^"]*"|[-\w.]+|.', text, re.DOTALL)])
    for _ in range(rng.randint(1, 3)):
        words = [at for at, piece in enumerate(pieces) if len(piece) > 1 or piece.isdigit()] or [0]
        at = rng.choice(words)
        pieces[at] = rng.choice([rng.choice(ODD_WORDS), pieces[rng.choice(words)], 2 * pieces[at]])
    data = bytearray("".join(pieces).encode())
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_mutated_file_loads_or_gives_our_own_error(read, kind, rounds=400):
    rng, loaded = random.Random(kind), 0
    for _ in range(rounds):
        overrides = rng.choice([{}, {}, {"vehicles": 2}, {"walk": 5}, {"stop_cost": 50}])
        try:
            read(mutated(SAMPLES[kind], rng), **overrides)
            loaded += 1
        except ctpr.InputError as error:
            assert "sample.txt: " in str(error) and len(str(error)) < 600
    assert 0 < loaded < rounds
