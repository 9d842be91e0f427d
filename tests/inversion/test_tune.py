import numpy as np
import pytest

import gravpso as gp

X = np.linspace(-25e3, 25e3, 51)
DATA = gp.Profile(X, gp.ShapeFactor(24, 5000, 1.5, 0).gravity(X))
MODEL = gp.ShapeFactor(gp.Range(1, 100), gp.Range(500, 15000), gp.Range(0.25, 1.75), 0)
SMALL = gp.Swarm(particles=20, iterations=40)


def tuned(data=DATA, model=MODEL, **changes):
    return gp.tune(data, model, **{"method": SMALL, "runs": 5, "seed": 3, **changes})


@pytest.mark.filterwarnings("ignore::gravpso.GravityWarning")
@pytest.mark.parametrize("misfit", ["q", "l2"])
def test_each_cell_is_an_ensemble_and_the_lowest_median_wins(misfit):
    tuning = tuned(misfit=misfit)
    assert tuning.inertia.tolist() == [0.4, 0.7, 0.9]
    assert tuning.acceleration.tolist() == [1, 1.2, 1.4, 1.6, 1.8, 2]

    def misfits(swarm):
        return gp.invert(DATA, MODEL, method=swarm, misfit=misfit, runs=5, seed=3).runs.misfit

    cell = gp.Swarm(particles=20, iterations=40, inertia=0.9, cognitive=1.2, social=1.2)
    np.testing.assert_array_equal(tuning.misfits[2, 1], misfits(cell))
    assert np.median(misfits(tuning.best)) == tuning.median.min()


def test_the_table_marks_the_winner():
    tuning = tuned(inertia=[1.5, 0.6], acceleration=1.5)
    title, _, calm, wild, verdict = str(tuning).splitlines()
    assert "5 runs of 20 particles × 40 iterations (seed 3)" in title
    assert calm.split() == ["0.6", f"{tuning.median[0, 0]:.3g}*"]
    assert wild.split() == ["1.5", f"{tuning.median[1, 0]:.3g}"]
    assert "w = 0.6, acceleration c1 = c2 = 1.5" in verdict


def test_of_exact_fits_the_soonest_wins():
    tuning = tuned(method="tuned", inertia=0.5, acceleration=[1.4, 1.9], runs=3)
    assert tuning.median.max() < 1e-12
    assert tuning.best.social == (1.4, 1.4)


def test_the_recorded_seed_repeats_it_for_any_workers(capsys):
    first = tuned(seed=None, workers=1)
    assert not capsys.readouterr().err
    again = tuned(seed=first.seed, workers=3, progress=True)
    np.testing.assert_array_equal(first.misfits, again.misfits)
    assert "/90" in capsys.readouterr().err


def test_a_model_that_cannot_fit_warns():
    with pytest.warns(gp.GravityWarning, match="sign of the density"):
        tuned(model=gp.Sphere(density=-100))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"inertia": []}, "inertia"),
        ({"acceleration": [1, np.nan]}, "acceleration"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "runs"),
        ({"method": "auto"}, "tuned"),
        ({"misfit": "rms"}, "misfit"),
        ({"model": gp.ShapeFactor(24, 5000, 1.5, 0)}, "fixed"),
        ({"data": gp.Profile([0, 1, 2], [1, 2, 1]), "model": gp.ShapeFactor()}, "more unknowns"),
    ],
)
def test_bad_input_is_named(changes, cause):
    with pytest.raises(gp.InputError, match=cause):
        tuned(**changes)


def test_the_sweep_records_its_misfit():
    x = np.linspace(-500, 500, 21)
    data = gp.Profile(x, gp.ShapeFactor(2, 100, 1, 0).gravity(x))
    small = {"inertia": 0.7, "acceleration": 1.4, "runs": 1, "seed": 0}
    assert gp.tune(data, gp.ShapeFactor(), **small).misfit == "q"
    assert gp.tune(data, gp.ShapeFactor(), misfit="L1", **small).misfit == "l1"
