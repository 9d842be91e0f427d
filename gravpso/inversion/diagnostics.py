"""What the data cannot determine, and why an answer may be doubtful."""

from __future__ import annotations

import numpy as np

from gravpso._base import Array
from gravpso.data.noise import roughness
from gravpso.data.stations import Profile
from gravpso.inversion.floor import NOISE_FLOOR
from gravpso.inversion.problem import Problem
from gravpso.models.body import DEPTHS, SIZES
from gravpso.models.fill import FillPart
from gravpso.models.regional import RegionalPart

# A combination of scaled parameters that moves the data by less than this has no effect.
NO_EFFECT = 1e-7
POSITIVE = (*DEPTHS, *SIZES, "density", "peak")


def _slot_names(problem: Problem) -> list[str]:
    return [p + name.partition("[")[0] for p, part, _ in problem._each() for name in part.names]


def unresolved(problem: Problem, values: Array, residual: Array) -> tuple[str, ...]:
    """The parameters in the Jacobian's null space, or with an error as large as themselves."""
    if problem._basin:
        return _unresolved_with_basin(problem, problem._basin[0])
    free, names = problem._free, _slot_names(problem)
    jacobian = problem._jacobian(values)[:, free] * problem._weight[:, None]
    lengths = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) + 1e-300
    patterns, strengths, axes = np.linalg.svd(
        np.nan_to_num(jacobian / lengths), full_matrices=False
    )
    felt = strengths > NO_EFFECT
    lost = (axes[felt] ** 2).sum(axis=0) < 1 - 1e-4
    noise = 1.0
    if problem.data.sigma is None:
        # What one more step would remove is not noise: a swarm stops short of the optimum.
        left = residual - patterns[:, felt] @ (residual @ patterns[:, felt])
        noise = float(np.sqrt(left @ left / max(len(residual) - felt.sum(), 1)))
    error = noise * np.sqrt(((axes[felt] / strengths[felt, None]) ** 2).sum(axis=0)) / lengths
    positive = [names[slot].rpartition(".")[2] in POSITIVE for slot in free]
    scale = np.where(positive, np.abs(values[free]), (problem._high - problem._low)[free] / 3)
    found = {names[slot] for slot in free[lost | (error > scale)]}
    return tuple(name for name in problem._unpack(values) if name in found)


def _unresolved_with_basin(problem: Problem, basin: FillPart) -> tuple[str, ...]:
    names = []
    for prefix, part, _ in problem._each():
        if isinstance(part, RegionalPart) and part.free.any() and not basin.tied:
            depth = problem._prefixes[problem._parts.index(basin)] + "depth"
            names += [depth, prefix + "coefficients"]
        names += [prefix + name for name in part.free_pair()]
    return tuple(dict.fromkeys(names))


def _on_bounds(problem: Problem, values: Array, bounds: tuple[Array, ...]) -> list[str]:
    low, high = bounds
    margin = 1e-9 * (problem._high - problem._low)
    # No fill at all is an answer, and not the range's doing.
    resting = (low < high) & (((values <= low + margin) & (low != 0)) | (values >= high - margin))
    resting &= (values != 0) | (high != 0)
    if not resting.any():
        return []
    names = _slot_names(problem)
    return list(dict.fromkeys(names[slot] for slot in np.flatnonzero(resting)))


def _poor_fit(problem: Problem, residual: Array) -> list[str]:
    data = problem.data
    rms = typical = float(np.sqrt(np.mean(residual**2)))
    if data.sigma is None and problem.misfit in ("l1", "huber"):
        # The outliers that a robust fit leaves alone are no fault of the model.
        typical = min(rms, 1.5 * float(np.median(np.abs(residual))))
    if data.sigma is not None:
        error = np.abs(residual) * problem._weight
        ratio = np.sqrt(np.mean(error**2)) if problem.misfit == "l2" else 1.5 * np.median(error)
        noise = rms / max(ratio, 1e-300)
    elif isinstance(data, Profile) and len(data) >= 8:
        floor = NOISE_FLOOR * float(np.ptp(data.gravity))
        # The median alone misses noise that grows with the signal.
        scatter = np.std(np.diff(residual[np.argsort(data.x)], 3)) / np.sqrt(20) / 1.5
        noise = max(roughness(data.x, residual), scatter, floor)
    else:
        noise = 10 * NOISE_FLOOR * float(np.ptp(data.gravity))
    # A basin has the freedom to fit its data to about sigma.
    stated = problem._basin and data.sigma is not None
    if stated and max(1.5, 1 + 3 / np.sqrt(len(data))) * noise < typical <= 3 * noise:
        return [
            f"the residual is {typical / noise:.2g} times sigma. If sigma is too small, the floor "
            "is too rough and its band too narrow: raise sigma, or leave it out"
        ]
    if typical <= 3 * noise:
        return []
    return [
        f"the model fits far worse than the noise: the residual is {rms:.3g} mGal rms and the "
        f"noise about {noise:.2g} mGal. Try another model, wider ranges or a Regional"
    ]


def cautions(
    problem: Problem,
    values: Array,
    residual: Array,
    lost: tuple[str, ...],
    bounds: tuple[Array, ...],
) -> list[str]:
    """`lost` are the unresolved names, and `bounds` those that the method kept to."""
    found = []
    resting = _on_bounds(problem, values, bounds)
    if problem._basin:
        basin, slots = problem._basin
        # A well's bound is knowledge, and no accident of the search.
        inward = values.copy()
        for well in basin.model.wells:
            slot = slots.start + (basin.model._prism_of(well.x) or 0)
            inward[slot] = (bounds[0][slot] + bounds[1][slot]) / 2
        resting = _on_bounds(problem, inward, bounds)
    if resting:
        found.append(
            f"{', '.join(resting)} came to rest on a bound: the answer depends on the range. "
            "Widen it if it can be widened, or try another model"
        )
    found += _poor_fit(problem, residual)
    if any(name.endswith("coefficients") for name in lost) and problem._basin:
        found.append(
            "nothing separates the basin from the regional, so the depths may all be shifted or "
            'tilted: add wells, or pin the ends (ends="pin") if the profile reaches bedrock'
        )
    for prefix, part, slots in problem._each():
        own = {name.removeprefix(prefix) for name in lost if name.startswith(prefix)}
        label = f"model {prefix[:-1]}: " if prefix else ""
        found += [label + caution for caution in part.cautions(part.unpack(values[slots]), own)]
    return found
