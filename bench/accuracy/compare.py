"""Sets dynlp beside the regression on words and letters, for each set and each number of given labels.

A line ends with what it misses of the project's aims. The exit status is 1 if any line does.
"""

import argparse
import functools
import shlex
import sys

import peers
import runs

BEHIND_PEER = 1.0
# The most that confidence may be off, by budget.
OVERSTATED = {"1": 0.15, "10": 0.08}
CALIBRATION_ERROR = {"10": 0.12}
COLUMNS = {"macro_f1": 1, "overstated": 3, "calibration_error": 3, "ranking": 3, "messages": 2}


def misses(budget: str, ours: runs.Figures, peer: float, baseline: runs.Figures | None) -> list[str]:
    checks = {
        "behind the peer": ours["macro_f1"] < peer - BEHIND_PEER,
        "overstated": ours["overstated"] > OVERSTATED.get(budget, 1),
        "calibration": ours["calibration_error"] > CALIBRATION_ERROR.get(budget, 1),
        "ranks under the baseline": baseline is not None and ours["ranking"] < baseline["ranking"],
    }
    return [what for what, missed in checks.items() if missed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=runs.SETS, help=f"sets of docs/data.md, or {list(runs.GROUPS)}")
    parser.add_argument("--labels", nargs="+", default=runs.BUDGETS, help="so many of each class, or a share as in 1%%")
    parser.add_argument("--flags", type=shlex.split, default=[], help="more flags for dynlp, as in --flags='--k 5'")
    parser.add_argument("--baseline", metavar="BINARY", help="another build, whose figures follow in brackets")
    args = parser.parse_args()

    print(f"| Set | Labels | Peer | {' | '.join(COLUMNS)} | Misses |\n{'| --- ' * (len(COLUMNS) + 4)}|")
    missed = False
    for name in (name for group in args.sets for name in runs.GROUPS.get(group, [group])):
        flags = (*runs.WINDOWS, *args.flags)
        results = runs.in_parallel(functools.partial(runs.dynlp, name, budget, flags) for budget in args.labels)
        for budget, ours in zip(args.labels, results, strict=True):
            peer = peers.f1(peers.words_and_letters, name, budget)
            baseline = runs.dynlp(name, budget, binary=args.baseline) if args.baseline else None
            cells = [
                f"{ours[figure]:.{digits}f}" + (f" ({baseline[figure]:.{digits}f})" if baseline else "")
                for figure, digits in COLUMNS.items()
            ]
            faults = misses(budget, ours, peer, baseline)
            print(f"| {name} | {budget} | {peer:.1f} | {' | '.join(cells)} | {', '.join(faults)} |", flush=True)
            missed = missed or bool(faults)
    sys.exit(missed)


if __name__ == "__main__":
    main()
