"""A monitor's result as a frame and as a chart."""

from functools import partial
from typing import Any

import numpy as np

from breakline.display import canvas, charts
from breakline.display.optional import data_frame, require
from breakline.monitoring.results import MonitorResult, Path
from breakline.plain import by_name


def path_frame(result: MonitorResult) -> Any:
    path = result.path
    columns: dict[str, Any] = {"index": path.index, "y": path.y}
    if path.expected is not None:
        columns |= {"expected": path.expected, "lower": path.lower, "upper": path.upper}
    columns["residual"] = path.residual
    for name, detector in path.detectors.items():
        columns |= {name: detector.statistic, f"{name}_threshold": detector.threshold}
    columns["alarm"] = np.isin(path.index, [alarm.index for alarm in result.alarms])
    if path.expected is not None:
        columns["recovery"] = np.isin(path.index, [each.index for each in result.recoveries])
    if path.time is None:
        return data_frame(columns).set_index("index")
    return data_frame(columns, require("pandas", "to_frame()").Index(path.time, name="time"))


def plot_result(result: MonitorResult) -> Any:
    answer, at = by_name(result), partial(places, result.path)
    return canvas.show(partial(charts.draw_monitor, answer=answer, name="y", places=at))


def places(path: Path, indices: Any) -> Any:
    """Where observations lie on a chart's axis. One from before the path lies at its start."""
    indices = np.asarray(indices, dtype=np.int64)
    if path.time is None or np.isnat(path.time).any():
        return indices
    return path.time[(indices - path.index[0]).clip(0)]
