import subprocess
import sys

import numpy as np
import peers
import pytest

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


@pytest.mark.parametrize("statement", ["import gravpso", "from gravpso import invert"])
def test_import(race, tmp_path, statement):
    """Modules load when first used, so the second statement shows the whole cost."""

    def running(code):
        return lambda: subprocess.run([sys.executable, "-c", code], cwd=tmp_path)

    def agree(ours, theirs):
        assert ours.returncode == theirs.returncode == 0

    race(
        statement, "import numpy", 1 / 1.5,
        running(statement), running("import numpy"), agree,
    )  # fmt: skip
