"""Chooses the few points of a long path that a chart must show.

Points are real observations, never averages. In each stretch of the path they are the highest and
lowest y, the largest residual and each detector's nearest approach to its boundary.
"""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.monitoring.settings import Detector

DETECTORS: tuple[str, ...] = get_args(Detector)
#: The stored form of a stretch: for each kind of extreme, where it is and how extreme.
EXTREMES = np.dtype([("position", "<i8", 6), ("score", "<f8", 6)])


def as_extremes(columns: Mapping[str, Any], stretches: int | None = None) -> np.ndarray:
    """The extremes of each of about equal `stretches` of path columns; by default, of each row."""
    count = len(columns["y"])
    scores = np.full((6, count), np.nan)
    scores[0], scores[1], scores[2] = columns["y"], -columns["y"], np.abs(columns["residual"])
    for row, name in enumerate(DETECTORS, start=3):
        if name in columns:
            np.divide(columns[name], columns[f"{name}_threshold"], out=scores[row])
    np.fmax(scores, -np.inf, out=scores)
    best = _best(scores, stretches or count)
    extremes = np.empty(best.shape[1], EXTREMES)
    extremes["position"] = columns["position"][best].T
    extremes["score"] = np.take_along_axis(scores, best, axis=1).T
    return extremes


def choose(
    extremes: np.ndarray, ends: tuple[int, int], landmarks: Iterable[int], max_points: int
) -> Integers:
    """At most `max_points` rising positions: both ends, landmarks first come, then extremes."""
    inside = (position for position in landmarks if ends[0] <= position <= ends[1])
    kept = list(dict.fromkeys([*ends, *inside]))[: max(2, max_points // 2)]
    room = max_points - len(kept)
    used = np.isfinite(extremes["score"]).any(axis=0)
    positions, scores = extremes["position"].T[used], extremes["score"].T[used]
    best = _best(scores, max(1, room // len(scores)))
    found = np.take_along_axis(positions, best, axis=1).ravel()[:room]
    return np.unique(np.concatenate([kept, found]))


def _best(scores: Floats, stretches: int) -> Integers:
    """(kinds, at most `stretches`): the column of each row's highest score in each stretch."""
    kinds, count = scores.shape
    length = -(-count // stretches)
    starts = np.arange(0, count, length)
    padded = np.full((kinds, len(starts) * length), -np.inf)
    padded[:, :count] = scores
    return padded.reshape(kinds, len(starts), length).argmax(axis=2) + starts
