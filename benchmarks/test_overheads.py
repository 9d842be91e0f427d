import subprocess
import sys

import numpy as np
import peers

import gravpso as gp


def test_small_forward(race):
    x, sphere = np.linspace(-500, 500, 25), gp.Sphere(120, 40, 900, 30)
    strength = 4 / 3 * np.pi * peers.G_MGAL * 900 * 40**3
    race(
        "a forward call on 25 stations", "the formula in numpy", 1,
        lambda: sphere.gravity(x),
        lambda: strength * 120 * ((x - 30) ** 2 + 120**2) ** -1.5,
        np.testing.assert_allclose,
    )  # fmt: skip


def test_import(race, tmp_path):
    def importing(name):
        """A whole interpreter is timed, so its start counts on both sides."""
        return lambda: subprocess.run([sys.executable, "-c", f"import {name}"], cwd=tmp_path)

    def agree(ours, theirs):
        assert ours.returncode == theirs.returncode == 0

    race(
        "import gravpso", "import numpy", 1 / 1.5,
        importing("gravpso"), importing("numpy"), agree,
    )  # fmt: skip
