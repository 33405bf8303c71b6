"""Seeded random calls on every entry, symbol, setting and kind of constants.

    python benchmarks/random_calls --calls 50000 --seeds 1,2,3,4 --workers 2

It checks that nothing but InputError is raised, that each answer substituted back meets its
target, that closed-form, scalar and array answers agree, and that the JSON is strict. It prints
each fault with the call that shows it, and exits with 1 if there is one.
"""

import argparse
import random
import re
from contextlib import suppress
from itertools import count
from multiprocessing import Pool

import trials
from ledger import SUBSTITUTION, Ledger

OUTCOMES = ("answered", "refused", "failed")
BATCH = 10  # trials that a worker takes at a time
TIME_LIMIT = 5  # CPU seconds, for any query at single numbers


def run(batch):
    ledger = Ledger()
    for label, subject in batch:
        try:
            trials.trial(ledger, random.Random(f"{label} {subject}"), subject)
        except Exception as error:
            ledger.fault("unreadable answer", repr(error), f"{subject} after {ledger.last}")
    return ledger


def batches(seeds, subjects):
    """Round after round of all the subjects, the seeds taking turns."""
    for lap in count():
        for seed in seeds:
            label = f"{seed} {lap}"
            order = random.Random(label).sample(subjects, len(subjects))
            for start in range(0, len(order), BATCH):
                yield [(label, subject) for subject in order[start : start + BATCH]]


def queries(ledger):
    kinds = set(ledger.slowest) - {SUBSTITUTION}
    return sum(ledger.counts[kind, outcome] for kind in kinds for outcome in OUTCOMES)


def report(ledger):
    print(f"\n{'call':28}{'answered':>9}{'refused':>9}{'failed':>8}{'CPU s':>8}{'slowest':>9}")
    for kind, (seconds, _) in sorted(ledger.slowest.items()):
        answered, refused, failed, spent = (
            ledger.counts[kind, key] for key in (*OUTCOMES, "seconds")
        )
        print(f"{kind:28}{answered:9,}{refused:9,}{failed:8,}{spent:8.0f}{seconds:9.2f}")
    for name in sorted(key for key in ledger.counts if isinstance(key, str)):
        print(f"{ledger.counts[name]:9,} {name}")
    for seconds, line in sorted(ledger.slowest.values())[-3:]:
        print(f"{seconds:6.2f} s  {line}")
    print(f"{queries(ledger):,} calls besides substitutions, {len(ledger.faults)} faults")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=50_000)
    parser.add_argument("--seeds", default="1,2,3,4")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument(
        "--only",
        default="",
        help="pattern for 'ID constants symbol' or 'compare setting constants'",
    )
    options = parser.parse_args()
    subjects = [s for s in trials.subjects() if re.search(options.only, " ".join(map(str, s)))]
    total, work = Ledger(), batches(options.seeds.split(","), subjects)
    with Pool(options.workers) as pool, suppress(KeyboardInterrupt):  # Ctrl-C reports so far
        running = [pool.apply_async(run, [next(work)]) for _ in range(4 * options.workers)]
        while queries(total) < options.calls:
            ledger = running.pop(0).get()
            running.append(pool.apply_async(run, [next(work)]))
            for kind, (seconds, line) in ledger.slowest.items():
                if seconds > TIME_LIMIT and not kind.startswith("array"):
                    ledger.fault("slow", f"{seconds:.1f} s", line)
            for kind, seen, line in ledger.faults:
                print(f"{kind}: {seen}\n    {line}", flush=True)
            total.add(ledger)
    report(total)
    raise SystemExit(1 if total.faults else 0)


if __name__ == "__main__":
    main()
