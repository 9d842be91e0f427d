"""The 24-prism basin of the IPSO paper's tables 1 and 2, in metres."""

import numpy as np

import gravpso as gp

SURFACE, ALPHA = -650.0, 0.04
X = 5000.0 * np.arange(24)
EDGES = 5000.0 * np.arange(25) - 2500
# One row for each prism, in km: depth, half strike, offset, and the ends of the search range.
DEPTH, HALF_STRIKE, OFFSET, LOW, HIGH = 1000 * np.array([
    (0, 1, 0, 0, 1), (0.5, 1, -0.5, 0, 1), (1, 2, -0.5, 0.5, 2), (1, 3, -1, 0.5, 2),
    (1.5, 3.5, -1, 0.5, 2.5), (2, 4, -1, 1, 3), (2.5, 4, -1.5, 1.5, 4), (3, 4, -1.5, 1.5, 4.5),
    (3, 5, -2, 1.5, 4.5), (3.5, 6, -2, 2, 5), (3, 6, -1.5, 1.5, 4.5), (2.5, 6, -1.5, 1.5, 4),
    (3, 6, -2, 1.5, 4.5), (4, 7, -2.5, 2, 6), (5, 8, -2.5, 3, 7), (4.5, 8, -2.5, 2, 6),
    (4, 7, -2, 2, 6), (3.5, 6, -1.5, 2, 5), (4.5, 6, -1.5, 2, 6), (3, 4, -1, 1.5, 4.5),
    (2.5, 4, -1, 1.5, 4), (2, 3, -1, 1, 3), (1, 2, -0.5, 0.5, 2), (0, 1, 0, 0, 1),
]).T.copy()  # fmt: skip


def basin(depth, **settings):
    return gp.Basin(depth, gp.Parabolic(SURFACE, ALPHA), EDGES, HALF_STRIKE, OFFSET, **settings)


SEARCHED = basin(gp.Range(LOW, HIGH))
PROFILE = gp.Profile(X, basin(DEPTH).gravity(X))
