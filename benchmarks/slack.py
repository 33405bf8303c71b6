"""The slack of the best bounds on SGD, each at the least N that it allows for the main job."""

import time

import boundcalc as bc

NOISE = {"p": 3, "delta": 1e-6, "sigma_2": 1, "sigma_p": 1}
FREE = {**NOISE, "G_2": 1, "G_p": 1, "R_0": 1}
SETTINGS = {
    "capped": {**FREE, "D": 1},
    "free": FREE,
    "quadratic": {**NOISE, "mu": 1, "L": 1, "Delta_0": 1},
}


def main():
    print("| entry, tight | N | slack | hardest law | CPU seconds |\n|---|---|---|---|---|")
    for setting, values in SETTINGS.items():
        for method in ("unclipped", "clipped"):
            entry = bc.theorem(f"{setting}-{method}", constants="tight")
            steps = entry.solve("N", eps=0.01, **values).value
            start = time.process_time()
            check = entry.check(N=steps, **values)
            seconds = time.process_time() - start
            assert check.verdict == "holds", check
            slack = f"{'at least ' if check.slack_is_floor else ''}{check.slack:.2f}"
            cells = f"`{entry.id}`", f"{steps:,}", slack, check.inputs["noise"], f"{seconds:.1f}"
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
