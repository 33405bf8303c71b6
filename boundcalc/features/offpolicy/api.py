"""``bc.offpolicy``."""

from __future__ import annotations

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_float, read_integer
from boundcalc.base.typedefs import NumberLike
from boundcalc.features.offpolicy import click_logs, experiment
from boundcalc.features.offpolicy.click_logs import File
from boundcalc.features.offpolicy.result import OffPolicy
from boundcalc.simulator.runner import Runner


def offpolicy(
    *,
    source: File | None = None,
    items: File | None = None,
    target: File | None = None,
    feature: str | None = None,
    eta: NumberLike | None = None,
    lam: NumberLike | None = None,
    N: NumberLike = 2**18,
    trials: NumberLike = 512,
    seed: NumberLike | None = None,
    workers: NumberLike | None = None,
    scheduler: str | None = None,
) -> OffPolicy:
    """Projected U against fixed WG on logs in the Open Bandit format, or on a generated log.

    Args:
        source: The logging policy's impressions. With no files at all, the logs are generated.
        items: The item file, with ``item_id`` and the feature.
        target: The uniform policy's impressions, which only the evaluation sees.
        feature: The items' category, ``item_feature_1`` unless given. A cell is one of its levels
            at one position.
        eta: The step. Left out, it is chosen on separate runs that see only the source.
        lam: The threshold. Left out, it is chosen in the same way.
        N: The last checkpoint.
        trials: The number of paired runs.
        seed: The seed of the runs, 0 unless given.
        workers: The number of processes.
        scheduler: The address of a dask scheduler, in place of ``workers``.

    Returns:
        The 0.95-quantiles of both methods' gaps at each checkpoint, with their ratios.

    >>> result = bc.offpolicy(eta=0.3, lam=0.5, N=64, trials=8)
    >>> result.cells, [point.N for point in result.checkpoints]
    (36, [1, 2, 4, 8, 16, 32, 64])
    """
    runner, steps = Runner.of(trials, seed, workers, scheduler), read_integer("N", N, 1, 10**12)
    step = None if eta is None else read_float("eta", eta)
    threshold = None if lam is None else read_float("lam", lam)
    if all(each is None for each in (source, items, target, feature)):
        logs = click_logs.generate()
    elif source is None or items is None:
        raise InputError("give both source (the log) and items (its item file), or no files at all")
    else:
        logs = click_logs.load(source, items, target, feature or click_logs.FEATURE)
    return experiment.run(logs, runner, steps, step, threshold)
