import table


def report(ours, theirs, isa="avx2"):
    about = {"peer": "numba", "goal": 20, "isa": isa, "calls": 10, "peer_seconds": theirs}
    case = {"group": "prisms", "extra_info": about, "stats": {"median": 10 * ours}}
    return table.races({"benchmarks": [case]})


def test_a_row_gives_the_time_of_one_call():
    row = table.table(report(0.02, 0.5)).splitlines()[-1]
    assert row == "| prisms | 20 ms | numba | 500 ms | 25× | 20× | avx2 |"


def test_only_a_fall_past_the_margin_fails():
    saved = report(1.0, 1.0)
    assert not table.fallen(report(2.6, 2.0), saved, 0.3)
    assert "fell from 1 to 0.667" in table.fallen(report(1.5, 1.0), saved, 0.3)[0]
    assert "instruction set" in table.fallen(report(1.0, 1.0, "avx512"), saved, 0.3)[0]
