"""The long search for wrong digits. From the folder `tests`: python -m search 5000 --start 1"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from search.trial import tried

REPORT_EVERY = 250


def _listed(counts):
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="how many requests")
    parser.add_argument("--start", type=int, default=0, help="the seed of the first")
    parser.add_argument("--seconds", type=float, default=10, help="for each value or comparison")
    parser.add_argument("--budget", type=float, default=60, help="seconds for each request")
    parser.add_argument("--jobs", type=int, help="processes")
    parser.add_argument("--verbose", action="store_true", help="list what is refused or slow")
    given = parser.parse_args()
    states, compared, faults = Counter(), Counter(), 0
    work = partial(tried, seconds=given.seconds, budget=given.budget)
    with ProcessPoolExecutor(given.jobs) as pool:
        for outcome in pool.map(work, range(given.start, given.start + given.count)):
            states[outcome.state] += 1
            compared += outcome.compared
            faults += len(outcome.faults)
            notes = [f"{outcome.state}: {outcome.reason}"] * (outcome.state != "answered")
            for line in (*outcome.faults, *notes * given.verbose):
                print(f"seed {outcome.seed}: {line}", flush=True)
            if states.total() % REPORT_EVERY == 0:
                print(f"{states.total():,} tried: {_listed(states)}", file=sys.stderr, flush=True)
    print(_listed(states))
    print(_listed(compared))
    print(f"{faults} disagreements or internal errors")
    return bool(faults)


if __name__ == "__main__":
    raise SystemExit(main())
