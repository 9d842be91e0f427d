"""Print how much of the true floor the 90% band holds: `python tools/basin_coverage.py [N]`."""

import argparse
import runpy
import warnings
from pathlib import Path

BASINS = Path(__file__).parents[1] / "tests/support/random_basins.py"
CONDITIONS: dict[str, dict[str, float]] = {
    "sigma given": {"stated": True},
    "no sigma": {},
    "blocky, sigma given": {"stated": True, "blocky": True},
    "blocky, no sigma": {"blocky": True},
    "density 10% off, not stated": {"density_error": 0.1},
    "density 10% off, density_sigma given": {"density_error": 0.1, "admitted": True},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("basins", nargs="?", type=int, default=100)
    seeds = range(parser.parse_args().basins)
    coverage = runpy.run_path(str(BASINS))["coverage"]
    warnings.simplefilter("ignore")
    print("| data | all prisms | prisms with fill |\n|---|---|---|")
    for name, settings in CONDITIONS.items():
        print("| {} | {:.0%} | {:.0%} |".format(name, *coverage(seeds, **settings)))


if __name__ == "__main__":
    main()
