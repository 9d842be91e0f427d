"""Print the polynomial coefficients of `gravpso/_core/vecmath.pxd`, lowest power first."""

import mpmath as mp

mp.mp.dps = 60


def odd_tail(function):
    """P such that function(s) = s + s³·P(s²)."""
    return lambda square: (function(mp.sqrt(square)) / mp.sqrt(square) - 1) / square


FITS = {
    "rough_inverse_root": (lambda h: 1 / mp.sqrt(h), [mp.mpf("0.9324"), mp.mpf("1.0692")], 3),
    "small_atanh": (odd_tail(mp.atanh), [0, mp.mpf("0.2006") ** 2], 7),
    "small_atan": (odd_tail(mp.atan), [0, mp.tan(mp.pi / 8) ** 2], 10),
    "exp2": (lambda r: mp.expm1(r * mp.ln2) / r if r else mp.ln2, [-0.5, 0.5], 11),
}

if __name__ == "__main__":
    for name, (function, span, terms) in FITS.items():
        coefficients, error = mp.chebyfit(function, span, terms, error=True)
        print(f"{name}: largest error of the fit {mp.nstr(error, 2)}")
        for coefficient in reversed(coefficients):
            print(f"    {float(coefficient)!r}")
