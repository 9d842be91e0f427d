"""An inversion as a problem for pygmo."""

import pickle

import numpy as np
import pytest

import gravpso as gp
from gravpso.compat.pygmo import Adapter

pygmo = pytest.importorskip("pygmo")

X = np.linspace(-5000, 5000, 41)
DATA = gp.Profile(X, 3 * (1 + ((X - 300) / 900) ** 2) ** -1.5)
PROBLEM = gp.Problem(DATA, gp.ShapeFactor(gp.Range(1, 9), gp.Range(100, 3000), 1.5))
TRUTH = [3, 900, 300]


def test_pygmo_sees_the_same_problem_after_pickling():
    problem = pickle.loads(pickle.dumps(pygmo.problem(Adapter(PROBLEM))))
    np.testing.assert_array_equal(np.transpose(problem.get_bounds()), PROBLEM.bounds)
    assert problem.has_batch_fitness()
    assert not problem.has_gradient()
    assert "41 stations" in problem.get_name()
    rows = pygmo.population(problem, 3, seed=0).get_x()
    expected = [
        np.sqrt(np.mean((peak * (1 + ((X - x0) / depth) ** 2) ** -1.5 - DATA.gravity) ** 2))
        for peak, depth, x0 in rows
    ]
    np.testing.assert_allclose(problem.batch_fitness(rows.ravel()), expected)
    np.testing.assert_allclose(problem.fitness(rows[1]), expected[1])


def test_a_batch_algorithm_finds_the_body_without_single_calls(monkeypatch):
    monkeypatch.setattr(Adapter, "fitness", lambda *_: pytest.fail("not in a batch"))
    method = pygmo.pso_gen(200, seed=0)
    method.set_bfe(pygmo.bfe())
    population = pygmo.population(Adapter(PROBLEM), 40, b=pygmo.bfe(), seed=0)
    found = pygmo.algorithm(method).evolve(population).champion_x
    np.testing.assert_allclose(found, TRUTH, rtol=1e-3)


def test_an_island_in_another_process_finds_the_body():
    island = pygmo.island(
        algo=pygmo.de(150, seed=0), prob=Adapter(PROBLEM), size=20, seed=0,
        udi=pygmo.mp_island(use_pool=False),
    )  # fmt: skip
    island.evolve()
    island.wait_check()
    np.testing.assert_allclose(island.get_population().champion_x, TRUTH, rtol=1e-3)


def test_what_is_refused():
    with pytest.raises(gp.InputError, match="Problem"):
        Adapter(DATA)
    with pytest.raises(gp.InputError, match="no free parameter"):
        Adapter(gp.Problem(DATA, PROBLEM.model_at(TRUTH)))
    with pytest.raises(gp.InputError, match="end to end"):
        Adapter(PROBLEM).batch_fitness([1, 2, 3, 4])
