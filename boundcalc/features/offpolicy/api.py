"""``bc.offpolicy``."""

from __future__ import annotations

from collections.abc import Sequence

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import real, whole
from boundcalc.base.typedefs import Axes, NumberLike
from boundcalc.display.figures.looks import Look, Size
from boundcalc.display.page import Page
from boundcalc.display.result import Shown
from boundcalc.features.offpolicy import bandit, experiment, screen
from boundcalc.features.offpolicy.bandit import File
from boundcalc.simulator.runner import Runner


class OffPolicy(Shown, experiment.OffPolicy):
    __doc__ = experiment.OffPolicy.__doc__

    def _page(self) -> Page:
        return screen.offpolicy(self)

    def plot(
        self,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        size: Size | None = None,
        title: str | bool | None = True,
        caption: str | bool | None = True,
    ) -> Axes:
        """Draw the tails, the gaps by horizon and the gaps by threshold.

        Args:
            ax: One axes to split, or three. Left out, a new figure is made outside pyplot.
            size, title, caption: As for ``regime_map``. A picture under 4.5 inches each way has
                only the gaps by horizon.

        Returns:
            The first panel.

        >>> bc.offpolicy(eta=0.3, lam=0.5, N=64, trials=8).plot().get_title()
        '(a) Tails'
        """
        from boundcalc.features.offpolicy import figure

        return figure.draw(self, ax, Look.of(size, title, caption))

    def _table(self) -> dict[str, list[float | str | None]]:
        from boundcalc.features.offpolicy import figure

        return figure.table(self)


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
    runner, steps = Runner.of(trials, seed, workers, scheduler), whole("N", N, 1, 10**12)
    step = None if eta is None else real("eta", eta)
    threshold = None if lam is None else real("lam", lam)
    if all(each is None for each in (source, items, target, feature)):
        logs = bandit.generate()
    elif source is None or items is None:
        raise InputError("give both source (the log) and items (its item file), or no files at all")
    else:
        logs = bandit.load(source, items, target, feature or bandit.FEATURE)
    return OffPolicy._of(experiment.run(logs, runner, steps, step, threshold))
