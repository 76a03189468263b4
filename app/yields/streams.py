"""The streams that a panel's stored monitor stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from breakline.monitoring.settings import MonitorSettings
from breakline.yields.components import factor_names
from breakline.yields.signals import signal_names

SCORES_WARNING = (
    "Factor scores are close to random walks, so these streams raise many more false alarms than "
    'alpha says, and miss real changes. Delete the monitor and add one with "series": "changes".'
)
_MEANINGS = {"drift": "change", "volatility": "absolute change"}


@dataclass(frozen=True)
class PanelStream:
    #: What follows the panel's name in the stream's.
    key: str
    settings: MonitorSettings
    labels: Mapping[str, str]
    #: Its description, up to "of the yield panel".
    subject: str


def series_of(monitor: Mapping[str, Any]) -> str:
    """A monitor of scores is stored without its `series`."""
    return str(monitor.get("series", "scores"))


def streams_of(monitor: Mapping[str, Any]) -> list[PanelStream]:
    """In the order of the columns of `FrozenFactors.scores`, or of `signals`."""
    settings = MonitorSettings(**monitor["settings"])
    if series_of(monitor) == "scores":
        return [
            PanelStream(factor, settings, {"factor": factor}, f"The {factor} scores")
            for factor in factor_names(monitor["factors"])
        ]
    names = signal_names(monitor["factors"])
    # Bonferroni's split, which holds however the streams depend on each other.
    shared = replace(settings, alpha=settings.alpha / len(names))
    kinds = {
        # Robust mode would whiten a drift away. Sizes are skewed, and need its ranks.
        "drift": replace(shared, mode="classic", min_shift=0),
        "volatility": replace(shared, mode="robust", alternative="greater"),
    }
    return [
        PanelStream(
            f"{factor}.{kind}",
            kinds[kind],
            {"factor": factor, "signal": kind},
            f"Each {_MEANINGS[kind]}, in recent standard deviations, in the "
            + factor.replace("_", " "),
        )
        for factor, kind in names
    ]
