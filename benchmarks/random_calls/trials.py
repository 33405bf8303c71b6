"""What is tried: every entry and symbol, and comparisons in every setting."""

import draws
from entry_trial import EntryTrial
from ledger import SUBSTITUTION, keywords
from reals import precise, real, typable

import boundcalc as bc

CONSTANTS = ("explicit", "unit", "symbolic", "tight")
SETTINGS = ("convex", "mean", "quadratic")


def comparison(ledger, rng, setting, constants):
    """Each N that a comparison reports meets eps in the entry that it names."""
    line = f"bc.compare(setting={setting!r}, constants={constants!r}, "
    line += f"{keywords(draws.problem(rng, setting))})"
    result = ledger.call(f"compare, {'tight' if constants == 'tight' else 'other'} constants", line)
    if result is None or constants == "symbolic":
        return
    data = result.to_dict()
    best = [
        data[key][name] for key in ("best", "best_unprojected") if data[key] for name in ("U", "WG")
    ]
    for row in best:
        if (lower := row["lower"]) and row["N"] is not None and row["error"] is not None:
            key = "error" if "N" in data["inputs"] else "N"
            fine = real(lower[key]) <= real(row[key])
            ledger.expect("lower bound is below its guarantee", fine, (lower, row[key]), line)
    if data["best"] and "lam" not in data["inputs"]:
        decision = data["best"]["decision"]
        ledger.expect("a free threshold does no harm", decision != "do-not-clip", decision, line)
    for row in [*data["methods"].values(), *best]:
        if row["N"] is None or row["error"] is None:
            continue
        if "eps" in data["inputs"]:
            fine = real(row["error"]) <= real(data["inputs"]["eps"]) * (1 + real("1e-15"))
            ledger.expect("comparison meets eps", fine, row, line)
        if not row["epochs"] and (row["terms"] or row not in best):  # else it is a trivial bound
            _reproduce(ledger, data["inputs"], row, "tight" if row in best else constants, line)


def _reproduce(ledger, inputs, row, constants, line):
    """The entry that a row names gives its error, at the row's own N and tuning.

    A tight bound is optimised afresh, so it may land a few percent higher.
    """
    entry = bc.theorem(row["statement"])
    keys = ("N", "eta", "lam", "burn_in") if constants == "tight" else ("N",)
    values = inputs | {key: row[key] for key in keys if row[key] is not None}
    if constants == "tight" and {"sigma_p", "G_2", "G_p"} <= set(values):
        for name, other in (("sigma_p", "G_p"), ("G_p", "sigma_p")):  # the triangle inequality
            if (implied := real(inputs[other]) + real(inputs["G_2"])) < real(inputs[name]):
                values[name] = precise.nstr(implied, 20)
    elif constants == "tight" and "G_p" in values:  # with no variance, G_p bounds the signal
        implied = 2 * real(inputs["G_p"])
        if implied < real(inputs["sigma_p"]):
            values["sigma_p"] = precise.nstr(implied, 20)
    values = {name: each for name, each in values.items() if name in entry.symbols}
    if entry.kind != "bound" or not all(typable(*item) for item in values.items()):
        return
    again = f"T({entry.id!r}, constants={constants!r}).breakdown({keywords(values)})"
    result = ledger.call(SUBSTITUTION, again, shown=False)
    fine = result and result.guaranteed == (constants != "unit")
    fine = fine and real(result.value) <= real(row["error"]) * (
        1.01 if constants == "tight" else 1 + 1e-9
    )
    seen = result and (result.value, row["error"], result.notes)
    ledger.expect("comparison agrees with its entry", fine, seen, f"{line}\n    {again}")


def subjects():
    """Every entry, kind of constants and symbol; and every setting, a few times each."""
    found = [
        (entry.id, constants, symbol)
        for constants in CONSTANTS
        for entry in bc.theorems(constants=constants)
        for symbol in entry.symbols
    ]
    kinds = [(setting, constants) for setting in SETTINGS for constants in CONSTANTS]
    return found + [("compare", *kind, copy) for kind in kinds for copy in range(6)]


def trial(ledger, rng, subject):
    if subject[0] == "compare":
        comparison(ledger, rng, *subject[1:3])
    else:
        EntryTrial(ledger, rng, *subject).run()
