"""Print how often method="auto", given no ranges, fits a random problem as well as the truth."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from random_problems import KINDS, draw, found, solve

MISFITS = ("l2", "huber", "l1", "q")


def successes(kind: str, misfit: str, problems: int) -> int:
    cases = (draw(kind, number) for number in range(problems))
    return sum(found(case, solve(case, misfit, seed)) for seed, case in enumerate(cases))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1000, help="for each model and misfit")
    parser.add_argument("--misfits", nargs="+", choices=MISFITS, default=["l2"])
    parser.add_argument("--models", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    print("| model |", " | ".join(options.misfits), "|")
    print("|---" * (1 + len(options.misfits)) + "|")
    for kind in options.models:
        counts = (successes(kind, misfit, options.problems) for misfit in options.misfits)
        cells = " | ".join(f"{count}/{options.problems}" for count in counts)
        print(f"| {kind} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
