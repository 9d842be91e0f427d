"""Each benchmark is a race: the same work by gravpso and by a peer, on one thread."""

import pytest
from threadpoolctl import threadpool_limits

from gravpso import _core
from gravpso._core import threads


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 1)
    with threadpool_limits(1):
        yield


@pytest.fixture(params=["gravpso", "peer"])
def race(request, benchmark):
    """race(work, peer's name, goal, ours, theirs, agree) times one side.

    `goal` is the ratio wanted with AVX-512, and `agree(our answer, theirs)` asserts that both
    sides did the same job. A `slow` peer is timed once, and must need no warming up. `share` is
    the part of the work that the peer is timed on.
    """

    def run(work, peer, goal, ours, theirs, agree, *, slow=False, share=1.0):
        benchmark.group = work
        benchmark.extra_info.update(side=request.param, peer=peer, goal=goal, isa=_core.ISA)
        timed = ours if request.param == "gravpso" else theirs
        if slow and timed is theirs:
            answer = benchmark.pedantic(timed)
        else:
            if benchmark.enabled:
                timed()
            answer = benchmark(timed)
        if timed is theirs:
            benchmark.extra_info["share"] = share
            agree(ours(), answer)

    return run
