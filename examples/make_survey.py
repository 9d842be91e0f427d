"""Writes the tutorial's survey.csv: a synthetic valley with two troughs, and an ore body."""

import numpy as np

import gravpso as gp

EAST, NORTH = 500_000, 4_200_000


def floor(x):
    """The depth of the fill in metres: troughs of 900 m at x = 5000 and 1300 m at x = 10,500."""
    troughs = (900, 5000, 3200), (1300, 10_500, 3600)
    return sum(
        depth * np.cos(np.pi / 2 * np.clip((x - centre) / reach, -1, 1)) ** 2
        for depth, centre, reach in troughs
    )


def main():
    east, north = np.random.default_rng(0).uniform(0, [[24_000], [12_000]], (2, 4000))
    edges = np.linspace(1500, 14_500, 131)
    valley = gp.Basin(depth=floor(edges[:-1] + 50), density=-400, edges=edges)
    # The ore is a sphere of radius 400 m, centred 700 m down.
    ore = gp.Sphere(x0=0, depth=700, radius=400, density=1500)
    gravity = valley.gravity(east) + ore.gravity(np.hypot(east - 20_000, north - 7000))
    gravity = gp.add_noise(gravity - 60 + 0.0008 * east - 0.0002 * north, 0.05, seed=0)
    table = np.column_stack([east + EAST, north + NORTH, gravity])
    header = "Easting (m),Northing (m),Bouguer anomaly (mGal)"
    np.savetxt("survey.csv", table, "%.2f", ",", header=header, comments="")


if __name__ == "__main__":
    main()
