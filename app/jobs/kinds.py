"""The kinds of work that can run as a job."""

from collections.abc import Callable

#: Reports the share of the work that is done, from 0 to 1. Cheap enough for an inner loop.
Progress = Callable[[float], None]

#: Each kind's function, as "module:name". It takes a JSON payload and a `Progress`, and returns
#: the JSON result. Queued jobs are stored under these names, so a name is never dropped.
KINDS: dict[str, str] = {
    "analysis": "app.analyses.work:run_analysis",
    "replay": "app.analyses.replay_work:run_replay",
    "yield_backtest": "app.yields.answers:run_backtest",
    "yield_forecast": "app.yields.answers:run_forecast",
}
