"""How wrong each entry must be before its default check notices, as a Markdown table.

Every figure comes from running the check on the spoiled entry. Give IDs to run only those.
"""

import hashlib
import pickle
import sys
from functools import cache
from pathlib import Path

import boundcalc as bc
from boundcalc.simulator.runner import Runner
from theorems.index import ENTRIES
from theorems.methods import Method
from theorems.records import Kind, Standing

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
import mutants

DIVISORS = [1.001, 1.01, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100]
DIVISORS += [300, 1000, 10**4, 10**5]
# Deleted terms without which the statement is still true, and why.
HARMLESS = {
    (name, "rounding"): "N is rounded up anyway"
    for name in ("convex-samples-unclipped", "convex-samples-clipped")
}


def reuse_trials():
    """Spoiling a formula seldom changes the job that tests it, so each job runs once."""
    run, known = Runner.run, {}

    def remembered(runner, job, *arguments, **keywords):
        try:
            key = hashlib.sha256(pickle.dumps((runner, job, arguments, keywords))).digest()
        except (pickle.PicklingError, AttributeError):
            return run(runner, job, *arguments, **keywords)
        if key not in known:
            known[key] = run(runner, job, *arguments, **keywords)
        return known[key].copy()

    Runner.run = remembered


def outcome(mutant):
    """Whether the check notices, and whether it would without the entry that this derives from."""
    try:
        check = mutant.check()
    except bc.InputError:
        return False, False
    if check.verdict != "violated" or not check.derived_from:
        return (check.verdict == "violated",) * 2
    return True, check.exceedance.low > check.delta


def least(caught, guess):
    """The least divisor that is caught, by a walk from the one next above the guess."""
    index = next((k for k, each in enumerate(DIVISORS) if each > guess), len(DIVISORS) - 1)
    while index > 0 and caught(DIVISORS[index]) and caught(DIVISORS[index - 1]):
        index -= 1
    return next((each for each in DIVISORS[index:] if caught(each)), None)


def listed(results):
    return ", ".join(name if caught else f"~~{name}~~" for name, caught in results.items())


def heavy_tail(statement, case):
    """Whether one of U's upper bounds is caught with no heavy tail at all, and by what."""
    unclipped = statement.about and statement.about.method is Method.U
    heavy = any(term.has(bc.symbols.sigma_p) for term in case.terms.values())
    if not (unclipped and heavy and statement.standing is Standing.UPPER):
        return ""
    caught, by_runs = outcome(mutants.without_heavy_tail(statement.id))
    return "by a run" if by_runs else "by its parent" if caught else "no"


def measured(name):
    statement, case, check = ENTRIES[name](), mutants.usual_case(name), bc.theorem(name).check()
    power = 1 if statement.standing is Standing.LOWER else -1  # toward the unsafe side
    tried = cache(lambda divisor: outcome(mutants.spoiled(name, divisor**power)))
    probes = [s.stated / s.found for s in check.beside if s.name.startswith("where") and s.stated]
    slack = min([check.slack or 1, *probes])
    divisor = least(lambda each: tried(each)[0], 1 if check.derived_from else slack)
    by_runs = least(lambda each: tried(each)[1], slack) if check.derived_from else divisor
    terms = {}
    if statement.kind is Kind.CONDITION:
        for index in range(len(case.holds)):
            terms[f"inequality {index + 1}"] = outcome(mutants.spoiled(name, 0.9, index))[0]
    elif statement.kind is not Kind.WINDOW and statement.standing is not Standing.LOWER:
        names = {**case.terms, **(case.tuned or {})}
        for term in names if len(names) > 1 else ():
            terms[term] = outcome(mutants.spoiled(name, 0, term))[0]
    extras = {
        extra: any(outcome(mutants.with_spoiled_extra(name, extra, k))[0] for k in (0.1, 10))
        for extra in case.extras
    }
    return check, divisor, by_runs, terms, extras, heavy_tail(statement, case)


def main():
    reuse_trials()
    print("| entry | slack | least divisor | by runs alone | terms | no heavy tail | side values |")
    print("|" + "---|" * 7)
    divisors, alone, deleted, sides, survivors = [], [], [], [], []
    for name in sys.argv[1:] or ENTRIES:
        check, divisor, by_runs, terms, extras, heavy = measured(name)
        slack = f"{check.slack:.3g}" if check.slack else ""
        cells = [
            f"`{name}`",
            slack,
            divisor or "none",
            by_runs or "none",
            listed(terms),
            heavy,
            listed(extras),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        divisors.append(divisor or float("inf"))
        alone.append(by_runs or float("inf"))
        deleted += terms.values()
        sides += extras.values()
        survivors += [(name, term) for term, caught in terms.items() if not caught]
    print(
        f"\n| of {len(divisors)} entries, caught at a divisor of | 1.1 | 2 | 3 | 5 | 10 |\n|"
        + "---|" * 6
    )
    for label, found in (("by the check", divisors), ("by runs alone", alone)):
        counts = (sum(each <= most for each in found) for most in (1.1, 2, 3, 5, 10))
        print(f"| {label} |", " | ".join(map(str, counts)), "|")
    print("\n| entry | surviving deletion | why |\n|---|---|---|")
    for name, term in survivors:
        reason = HARMLESS.get((name, term))
        print(f"| `{name}` | {term} |", f"still true: {reason} |" if reason else "check too weak |")
    print(f"\nDeleted terms and moved inequalities caught: {sum(deleted)} of {len(deleted)}")
    print(f"Spoiled side values caught: {sum(sides)} of {len(sides)}")


if __name__ == "__main__":
    main()
