"""Rerun the five papers' synthetic cases and print each figure beside the paper's.

Run it as `python examples/papers.py`. Each figure is the median over the seeds; in a noisy case
each seed draws new noise too.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import paper_basin

import gravpso as gp
from gravpso import Range


@dataclass(frozen=True)
class Case:
    """`figures` maps a label to a function of a result, and to the value that the paper prints."""

    name: str
    profile: gp.Profile
    model: object
    settings: dict
    figures: dict[str, tuple[Callable, float | None]]
    noise: tuple = ()
    seeds: int = 21

    def data(self, seed):
        if not self.noise:
            return self.profile
        return gp.Profile(
            self.profile.x, gp.add_noise(self.profile.gravity, *self.noise, seed=seed)
        )

    def results(self):
        # The papers free radius and density together, and put truths on the ends of ranges.
        with warnings.catch_warnings(action="ignore", category=gp.GravityWarning):
            return [
                gp.invert(self.data(seed), self.model, seed=seed, **self.settings)
                for seed in range(self.seeds)
            ]

    def medians(self, results):
        return {
            label: float(np.median([measure(result) for result in results]))
            for label, (measure, _) in self.figures.items()
        }

    def variant(self, suffix, printed, **changes):
        """`printed` holds the paper's values in the order of `figures`; missing ones are blank."""
        printed = dict(zip(self.figures, printed, strict=False))
        figures = {key: (measure, printed.get(key)) for key, (measure, _) in self.figures.items()}
        return replace(self, name=f"{self.name}, {suffix}", figures=figures, **changes)


def q_misfit(observed, calculated):
    apart, together = np.abs(observed - calculated).sum(), np.abs(observed + calculated).sum()
    return 2 * apart / (apart + together)


def q_of(result):
    return q_misfit(result.data.gravity, result.predicted)


def parameter(name):
    return lambda result: result.parameters[name]


def median_run(name):
    return lambda result: np.median(result.runs[name])


def profile_over(body, x):
    return gp.Profile(x, body.gravity(x))


def finite_cylinder():
    truth = gp.FiniteCylinder(top=30, bottom=60, radius=10, density=1000, x0=0)
    profile = profile_over(truth, np.arange(-50.0, 51))
    model = gp.FiniteCylinder(
        Range(15, 45), Range(45, 80), Range(5, 15), Range(500, 1500), Range(-5, 5)
    )
    figures = {
        "top, mode (m)": (parameter("top"), 29.96),
        "bottom, mode (m)": (parameter("bottom"), 60.12),
        "Q of the modes' model": (q_of, 0.0036),
        "top, median run (m)": (median_run("top"), None),
        "bottom, median run (m)": (median_run("bottom"), None),
        "Q, median run": (median_run("misfit"), None),
    }
    settings = {"method": "pso", "runs": 200, "estimate": "mode"}
    clean = Case("E20 cylinder", profile, model, settings, figures, seeds=5)
    noise = 0.1 * profile.gravity.max(), "uniform"
    return [clean, clean.variant("noisy", (30.9, 60.4, 0.061), noise=noise)]


def shape_factor(name, peak, depth, q, printed_clean, printed_noisy):
    profile = profile_over(gp.ShapeFactor(peak, depth, q, 0), 1000 * np.arange(-25.0, 26))
    model = gp.ShapeFactor(Range(1, 100), Range(500, 15000), Range(0.25, 1.75), Range(-5000, 5000))
    figures = {
        "depth (m)": (parameter("depth"), printed_clean),
        "q": (parameter("q"), q),
        "Q": (q_of, None),
    }
    clean = Case(f"R17 {name}", profile, model, {"method": "tuned"}, figures)
    # The paper's "10%" is MATLAB's awgn(g, 0.1), where 0.1 is in decibels below 1 mGal.
    return [clean, clean.variant("noisy", printed_noisy, noise=(10 ** (-0.1 / 20), "gaussian"))]


def shaped_body(name, truth, ranges, printed_clean, printed_noisy):
    profile = profile_over(truth, np.arange(-50.0, 51, 5))
    model = gp.ShapedBody(*(Range(*ends) for ends in (*ranges, (0.25, 1.75), (-5, 5))))
    figures = {"depth (m)": (parameter("depth"), printed_clean[0]), "Q": (q_of, printed_clean[1])}
    clean = Case(f"E21 {name}", profile, model, {"method": "mpso", "runs": 10}, figures)
    return [clean, clean.variant("noisy", printed_noisy, noise=(0.15, "relative"))]


def worst_inner_depth(result):
    return np.abs(result.parameters["depth"] - paper_basin.DEPTH)[1:-1].max()


def basin():
    figures = {
        "worst inner depth error (m)": (worst_inner_depth, 90),
        "ms (%)": (attrgetter("ms"), 0.23),
        "Q": (q_of, None),
    }
    # The paper's run made all of its 90 iterations, so these do not stop early.
    settings = {"method": gp.Swarm("ipso", tolerance=0)}
    longer = {"method": gp.Swarm("ipso", iterations=1000, tolerance=0)}
    clean = Case("LM basin", paper_basin.PROFILE, paper_basin.SEARCHED, settings, figures)
    noisy = clean.variant("noisy", (140, 1.307), noise=(5, "uniform"))
    return [
        clean,
        clean.variant("stopping at Q = 0.002", (), settings={"method": "ipso"}),
        clean.variant("1000 iterations", (), settings=longer),
        noisy,
        noisy.variant("least squares", (), settings={"method": "lm"}),
    ]


def fault():
    profile = gp.Profile(
        np.arange(-15000.0, 20001, 5000), [-2.24, -3.47, -5.60, 0, 2.02, 1.61, 1.27, 1.04]
    )
    model = gp.Fault(
        Range(100, 1000), Range(1000, 10000), Range(500, 5000), Range(10, 170), density=1000, x0=0
    )
    figures = {
        "rms (mGal)": (attrgetter("rms"), 0.013),
        "thickness (m)": (parameter("thickness"), None),
        "left depth (m)": (parameter("depth_left"), None),
        "right depth (m)": (parameter("depth_right"), None),
        "dip (°)": (parameter("dip"), None),
    }
    swarm = Case("T13 fault", profile, model, {"method": "classic", "misfit": "l2"}, figures)
    start = {"thickness": 700, "depth_left": 3000, "depth_right": 1600, "dip": 30}
    settings = {"method": "lm", "start": start}
    return [
        swarm,
        swarm.variant("least squares", (None, 500, 5780, 1753, 60), settings=settings, seeds=1),
    ]


CASES = {
    case.name: case
    for case in (
        *finite_cylinder(),
        *shape_factor("sphere", 24, 5000, 1.5, 5000, (4500, 1.5, 0.175)),
        *shape_factor("vertical cylinder", 200 / 3, 3000, 0.5, 3016, (3020, 0.5, 0.037)),
        *shaped_body(
            "sphere", gp.Sphere(25, 10, 2000, 0),
            [(10, 40), (1, 20), (500, 3500)], (25.19, 0.013), (26.13, 0.0275),
        ),
        *shaped_body(
            "horizontal cylinder", gp.HorizontalCylinder(30, 15, 1000, 0),
            [(10, 50), (5, 30), (500, 3000)], (30.23, 0.018), (31.79, 0.037),
        ),
        *shaped_body(
            "vertical cylinder", gp.VerticalCylinder(40, 12, 1500, 0),
            [(20, 60), (5, 30), (500, 3500)], (39.97, 0.0042), (40.45, 0.0170),
        ),
        *basin(),
        *fault(),
    )
}  # fmt: skip


def rows(case, results):
    """The case's lines of a Markdown table."""
    heading = f"{case.name} ({case.seeds})"
    for label, median in case.medians(results).items():
        printed = case.figures[label][1]
        yield f"| {heading} | {label} | {'' if printed is None else printed} | {median:.4g} |"
        heading = ""


def sweep():
    """R17's choice of inertia and acceleration, on its sphere."""
    case = CASES["R17 sphere"]
    return gp.tune(case.profile, case.model, seed=0)


def main():
    print("| case (seeds) | figure | paper | gravpso |\n|---|---|---|---|")
    for case in CASES.values():
        print(*rows(case, case.results()), sep="\n")
    print(f"\nR17's sweep, which the paper wins with w = 0.7, c1 = c2 = 1.4:\n{sweep()}")


if __name__ == "__main__":
    main()
