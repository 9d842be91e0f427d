import re
from pathlib import Path

import numpy as np
import pytest
from command_line import GLACIER, runner

import gravpso as gp
from gravpso.cli import forward, tune

run = pytest.fixture(runner)
SPHERE = "forward --model sphere -p depth=250 -p radius=100 -p density=600 -p x0=0"


def newton(x, height):
    mass, below = 4 / 3 * np.pi * 100**3 * 600, 250 + height
    return 6.6743e-6 * mass * below / np.hypot(x, below) ** 3


@pytest.mark.parametrize("module", [forward, tune])
def test_the_examples_in_help_work(run, module):
    lines = re.findall(r"gravpso (.*)", module.EXAMPLES.replace("\\\n", ""))
    assert {run(line.replace("examples/glacier.csv", GLACIER)).status for line in lines} == {0}


def test_a_range_keeps_its_last_station(run):
    Path("g.csv").write_text(run(f"{SPHERE} --range -0.3:0.3:0.1 --height 20").out)
    profile = gp.read_profile("g.csv")
    np.testing.assert_allclose(profile.x, np.arange(-3, 4) / 10, atol=1e-15)
    np.testing.assert_allclose(profile.gravity, newton(profile.x, 20))


def test_stations_from_a_file(run):
    Path("s.csv").write_text("Distance (km),Elevation (ft)\n0.2,100\n-0.1,0\n")
    assert run(f"{SPHERE} --stations s.csv --output g.csv").status == 0
    expected = newton(np.array([200, -100]), np.array([30.48, 0]))
    np.testing.assert_allclose(gp.read_profile("g.csv").gravity, expected)
    assert "--overwrite" in run(f"{SPHERE} --stations s.csv --output g.csv").err
    assert "input files" in run(f"{SPHERE} --stations s.csv --output s.csv --overwrite").err


@pytest.mark.parametrize("kind", ["gaussian", "uniform", "relative"])
def test_the_seed_shown_repeats_the_noise(run, kind):
    ran = run(f"{SPHERE} --range 0:900:100 --noise 0.1 --noise-kind {kind} --output g.csv")
    profile, seed = gp.read_profile("g.csv"), int(re.search(r"--seed (\d+)", ran.err)[1])
    expected = gp.add_noise(newton(profile.x, 0), 0.1, kind, seed=seed)
    np.testing.assert_allclose(profile.gravity, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (SPHERE, "--range"),
        (f"{SPHERE} --range 0:9", "FIRST:LAST:STEP"),
        (f"{SPHERE} --range 0:9:0", "above 0"),
        (f"{SPHERE} --range 0:nan:1", "--range"),
        (f"{SPHERE} --range 0:1e12:1", "too many stations"),
        (f"{SPHERE} --range 0:9:1 --noise-kind uniform", "--noise LEVEL"),
        (f"{SPHERE} --range 0:9:1 --output no/g.csv", "cannot write"),
        ("forward --model sphere -p depth=5 --range 0:9:1", "forward needs .* radius"),
        (f"tune {GLACIER} --model sphere --figure t.doc", "figure format"),
        (f"tune {GLACIER} --model sphere --method lm", "lm"),
    ],
)
def test_bad_input_is_one_line(run, line, message):
    ran = run(line)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert re.search(message, ran.err)


def test_tune_prints_the_librarys_table_and_options_that_invert_takes(run):
    options = "--inertia 0.4,0.7 --acceleration 1,2 --runs 3 --particles 15 --seed 2"
    ran = run(f"tune {GLACIER} --model shape-factor {options} --figure t.svg")
    advice = re.search("For gravpso invert: (.*)", ran.out)[1]
    run(f"invert {GLACIER} --model shape-factor {advice} --output out --figures none")
    result = gp.load("out/glacier.json")
    expected = gp.tune(
        result.data, gp.ShapeFactor(), inertia=[0.4, 0.7], acceleration=[1, 2], runs=3, seed=2,
        method=gp.Swarm("tuned", particles=15),
    )  # fmt: skip
    assert str(expected) in ran.out
    assert result.settings["method"] == expected.best
    assert "<svg" in Path("t.svg").read_text("utf-8")
