"""Derivatives of a gridded potential field, by Fourier transform."""

import numpy as np

from gravpso._base import Array


def _filled(values: Array) -> Array:
    """With each NaN replaced by a smooth continuation of the values around it."""
    from scipy import ndimage

    holes = np.isnan(values)
    if not holes.any():
        return values
    distance, nearest = ndimage.distance_transform_edt(holes, return_indices=True)
    filled: Array = values[tuple(nearest)]
    # Ever narrower averages approach the solution of Laplace's equation in a few passes.
    for reach in 2 ** np.arange(int(np.log2(distance.max())) + 1)[::-1]:
        for _ in range(6):
            filled[holes] = ndimage.uniform_filter(filled, 2 * int(reach) + 1, mode="nearest")[
                holes
            ]
    return filled


def field_and_gradient(values: Array, cell: Array, upward: float) -> Array:
    """The field `upward` metres above values[northing, easting], less a constant, and its
    derivatives towards east, north and down."""
    from scipy import fft

    values = _filled(values - np.nanmean(values))
    rows, columns = np.indices(values.shape)
    # The plane through the rim is taken out and put back, so the padding has little to bridge.
    terms = np.stack([np.ones(values.shape), columns * cell[0], rows * cell[1]], axis=-1)
    rim = np.ones(values.shape, bool)
    rim[1:-1, 1:-1] = False
    coefficients = np.linalg.lstsq(terms[rim], values[rim], rcond=None)[0]
    plane = terms @ coefficients
    margins = [(n // 2, fft.next_fast_len(2 * n, real=True) - n - n // 2) for n in values.shape]
    padded = np.pad(values - plane, margins, mode="linear_ramp")
    north = 2 * np.pi * fft.fftfreq(padded.shape[0], cell[1])[:, None]
    east = 2 * np.pi * fft.rfftfreq(padded.shape[1], cell[0])
    radial = np.hypot(east, north)
    spectrum = fft.rfft2(padded) * np.exp(-radial * upward)
    inner = tuple(slice(n // 2, n // 2 + n) for n in values.shape)
    filters = (1, plane), (1j * east, coefficients[1]), (1j * north, coefficients[2]), (radial, 0)
    return np.array(
        [fft.irfft2(spectrum * gain, padded.shape)[inner] + trend for gain, trend in filters]
    )
