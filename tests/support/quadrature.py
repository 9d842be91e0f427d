"""Prism gravity by quadrature over depth, sharing no code or formula with the closed forms."""

import numpy as np

G = 6.6743e-6  # mGal·m²/kg
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def parabolic(surface, alpha):
    return lambda depth: surface**3 / (surface - alpha * depth) ** 2


def solid_angle(x, y, w):
    """Of the rectangle x[0]..x[1], y[0]..y[1], at w below the station."""
    total = 0.0
    for a, a_sign in zip(x, (-1, 1), strict=True):
        for b, b_sign in zip(y, (-1, 1), strict=True):
            slope = np.sign(b) if np.isinf(b) else b / np.sqrt(a * a + b * b + w * w)
            total = total + a_sign * b_sign * np.arctan(a * slope / w)
    return total


def prism_gravity(x, y, depths, law, lift=0.0, kinks=()):
    """g_z in mGal at the origin, `lift` above the ground that depths and `law` count from."""
    top, base = (depth + lift for depth in depths)
    # Panels halve towards the station's level, and towards each face for laws that are steep there.
    steps = (base - top) * 0.5 ** np.arange(52)
    cuts = [[top, base, 0.0], steps, -steps, top + steps[:16], base - steps[:16]]
    cuts = np.unique(np.clip(np.concatenate([*cuts, np.add(kinks, lift)]), top, base))
    half = np.diff(cuts)[:, None] / 2
    w = cuts[:-1, None] + half * (1 + NODES)
    return G * float(np.sum(half * WEIGHTS * law(w - lift) * solid_angle(x, y, w)))


def columns_gravity(stations, outlines, bases, law, kinks=()):
    """For stations as three rows, and outlines of west, east, south, north, ground and top."""
    return np.array(
        [
            sum(
                prism_gravity((w - x, e - x), (s - y, n - y), (top, base), law, h - ground, kinks)
                for (w, e, s, n, ground, top), base in zip(outlines, bases, strict=True)
            )
            for x, y, h in np.transpose(stations)
        ]
    )


def assert_agrees(actual, expected, relative=1e-9, note=""):
    """To `relative` or 1e-10 mGal, whichever is larger."""
    excess = np.abs(actual - expected) / np.maximum(relative * np.abs(expected), 1e-10)
    assert (excess <= 1).all(), f"{np.max(excess):.3g} tolerances at {np.argmax(excess)} {note}"
