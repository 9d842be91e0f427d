"""Two threads against one. The answers must have the same bits."""

import numpy as np
import paper_basin as paper
from grid_basin import two_deeps

import gravpso as gp
from gravpso._core import threads


def test_ensemble(race):
    swarm = gp.Swarm("ipso", tolerance=0)

    def on(workers):
        settings = {"method": swarm, "runs": 100, "seed": 0, "workers": workers}
        return lambda: gp.invert(paper.PROFILE, paper.SEARCHED, **settings).runs.misfit

    race("100 runs on two threads", "one thread", 1.8, on(2), on(1), np.testing.assert_array_equal)


def test_forward(race, monkeypatch):
    east, north, depth, region = two_deeps(60, 70)
    basin = gp.Basin3D(depth, -400, region)

    def on(cores):
        def forward():
            monkeypatch.setattr(threads, "usable_cores", lambda: cores)
            return basin.gravity(east, north)

        return forward

    work = "4,200 cells and stations, forward, on two threads"
    race(work, "one thread", 1.8, on(2), on(1), np.testing.assert_array_equal)
