import table


def report(ours, theirs, isa="avx2"):
    about = {"peer": "numba", "goal": 20, "isa": isa}
    sides = [(ours, {"side": "gravpso"}), (theirs, {"side": "peer", "share": 0.1})]
    cases = [{"group": "prisms", "extra_info": about | e, "stats": {"median": t}} for t, e in sides]
    return table.races({"benchmarks": cases})


def test_a_row_scales_a_peer_that_did_part_of_the_work():
    row = table.table(report(0.02, 0.05)).splitlines()[-1]
    assert row == "| prisms | 20 ms | numba | 500 ms | 25× | 20× | avx2 |"


def test_only_a_fall_past_the_margin_fails():
    saved = report(1.0, 1.0)
    assert not table.fallen(report(2.6, 2.0), saved, 0.3)
    assert "fell from 10 to 6.67" in table.fallen(report(1.5, 1.0), saved, 0.3)[0]
    assert "instruction set" in table.fallen(report(1.0, 1.0, "avx512"), saved, 0.3)[0]
