"""`changepoints` beside ruptures: speed, false breaks, and agreement with human annotators."""

import argparse
import json
import math
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import ruptures
from scipy.signal import lfilter

from breakline.arrays import Floats
from breakline.segmentation.changepoints import changepoints

ANNOTATED = Path(__file__).parents[2] / "shared/data/changepoints/tcpd-sample.json"
#: A found break counts if it is within this many rows of a true one.
MARGIN = 5
NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "AR(0.5)": lambda rng, n: lfilter([1], [1, -0.5], rng.standard_normal(n + 50))[50:],
    "t(3)": lambda rng, n: rng.standard_t(3, n),
}


def cuts_of(y: Floats, **options: str) -> list[int]:
    return [found.break_index - 1 for found in changepoints(y, **options).breaks]


def matches(truth: Iterable[int], found: Iterable[int], margin: int = MARGIN) -> int:
    """How many true breaks have a found one of their own within the margin."""
    free, count = set(found), 0
    for cut in sorted(truth):
        nearest = min(free, key=lambda other: abs(other - cut), default=None)
        if nearest is not None and abs(nearest - cut) <= margin:
            free.remove(nearest)
            count += 1
    return count


def f1(annotations: list[list[int]], cuts: list[int]) -> float:
    """Van den Burg and Williams's (2020) score, in which the first row counts as a break."""
    found, truths = {0, *cuts}, [{0, *each} for each in annotations]
    precision = matches(set().union(*truths), found) / len(found)
    recall = float(np.mean([matches(truth, found) / len(truth) for truth in truths]))
    return 2 * precision * recall / (precision + recall)


def steps(rows: int, breaks: int, rng: np.random.Generator) -> tuple[Floats, list[int]]:
    """Unit noise around a level that moves by 2 to 4, up or down, at uneven intervals."""
    cuts = (
        (np.arange(1, breaks + 1) + rng.uniform(-0.3, 0.3, breaks)) * rows / (breaks + 1)
    ).astype(int)
    levels = np.cumsum(rng.uniform(2, 4, breaks + 1) * rng.choice([-1, 1], breaks + 1))
    return np.repeat(levels, np.diff([0, *cuts, rows])) + rng.standard_normal(rows), cuts.tolist()


def speed() -> None:
    rng = np.random.default_rng(0)
    short, long, dense = (
        steps(*shape, rng) for shape in [(10**5, 200), (10**6, 200), (10**6, 2000)]
    )
    peer = ruptures.KernelCPD("linear", min_size=3)
    runs = {
        "changepoints, 100,000 rows": (cuts_of, short),
        "KernelCPD, 100,000 rows": (
            lambda y: peer.fit_predict(y, pen=2 * math.log(len(y)))[:-1],
            short,
        ),
        "changepoints, 1,000,000 rows": (cuts_of, long),
        "changepoints, 1,000,000 rows, denser breaks": (cuts_of, dense),
    }
    cuts_of(short[0][:1000])
    seconds, found = dict.fromkeys(runs, math.inf), {}
    # By the clock, since CPU time would count the idle spinning of the BLAS threads.
    for _ in range(5):
        for name, (run, (y, _cuts)) in runs.items():
            start = time.perf_counter()
            found[name] = run(y)
            seconds[name] = min(seconds[name], time.perf_counter() - start)
    for name, (_, (_, cuts)) in runs.items():
        print(
            f"{name}: {seconds[name]:.3f} s, {seconds[name] / seconds[next(iter(runs))]:.1f} times "
            f"the first; {len(found[name])} found, {matches(cuts, found[name], 20)} of {len(cuts)} "
            "within 20 rows"
        )


def false_breaks(draws: int = 500) -> None:
    rng = np.random.default_rng(0)
    print("| Noise | n = 100 | n = 1,000 |\n| --- | ---: | ---: |")
    for name, noise in NOISES.items():
        shares = (
            np.mean([bool(cuts_of(noise(rng, n))) for _ in range(draws)]) for n in (100, 1000)
        )
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def annotated() -> None:
    def pelt(y: Floats, penalty: float) -> list[int]:
        # ruptures' PELT for squared errors, in C; its class Pelt gives the same in a minute.
        search = ruptures.KernelCPD("linear", min_size=2)
        return search.fit_predict((y - y.mean()) / y.std(), pen=penalty * math.log(len(y)))[:-1]

    methods: dict[str, Callable[[Floats], list[int]]] = {
        "`changepoints`": cuts_of,
        "`changepoints`, `mean_variance`": lambda y: cuts_of(y, model="mean_variance"),
        "ruptures' PELT, penalty 2 ln n": lambda y: pelt(y, 2),
        "ruptures' PELT, penalty 3 ln n": lambda y: pelt(y, 3),
        "No break at all": lambda y: [],
    }
    print("| Method | Mean F1 |\n| --- | ---: |")
    for name, method in methods.items():
        scores = []
        for series in json.loads(ANNOTATED.read_text()).values():
            y = np.array(series["y"], dtype=float)
            rows, marks = np.flatnonzero(~np.isnan(y)), series["annotations"]
            marks = list(marks.values()) if isinstance(marks, dict) else marks
            scores.append(f1(marks, rows[method(y[rows])].tolist()))
        print(f"| {name} | {np.mean(scores):.3f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, false_breaks, annotated)}
    parser = argparse.ArgumentParser("python -m benchmarks.changepoints", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}")
    for name in parser.parse_args().parts or parts:
        parts[name]()
