"""A synthetic 3-D basin with two deeps, at any resolution."""

import numpy as np


def two_deeps(rows, columns, width=50e3):
    """The cells' easting, northing and depth, and their region."""
    v, u = np.meshgrid(
        (np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns, indexing="ij"
    )
    depth = 3000 * np.exp(-(((u - 0.4) / 0.2) ** 2) - ((v - 0.5) / 0.25) ** 2)
    depth += 1500 * np.exp(-(((u - 0.72) / 0.08) ** 2) - ((v - 0.35) / 0.1) ** 2)
    length = width * rows / columns
    return u * width, v * length, np.maximum(depth - 200, 0), (0, width, 0, length)
