"""Speed and memory of the mean stability, stationarity and distribution tests. CPU time."""

import resource
import subprocess
import sys
import time
from functools import partial

import numpy as np

import breakline
from benchmarks.timing import least_time

LARGE = 10_000
PROGRAM = """
import breakline, numpy
y = numpy.random.default_rng(0).normal(size={rows})
breakline.strict_stationarity(y, points={points}, bootstrap={draws})
"""


def noise(rows: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=rows)


def scaling() -> bool:
    met = True
    for variance in ("iid", "mac", "hac"):
        small, large = (
            least_time(partial(breakline.mean_stability, noise(rows), variance=variance), 15)
            for rows in (10**5, 10**6)
        )
        target = " (VS*: at most 15)" if variance == "iid" else ""
        met &= not target or large <= 15 * small
        print(
            f"VS, {variance}: {small * 1e3:.2f} ms at 10^5, {large * 1e3:.1f} ms at 10^6, "
            f"ratio {large / small:.1f}{target}"
        )
    return met


def bootstrap_cost() -> bool:
    y = noise(1000)

    def plain() -> None:
        for _ in range(200):
            np.exp(-0.5 * (y[:, None] - y) ** 2)

    # Both sides are timed over runs of like length, so that a busy machine slows them alike.
    gram = least_time(plain, 3) / 200
    print(f"A plain NumPy Gram matrix at n = 1,000: {gram * 1e3:.2f} ms")
    costs = []
    for options in ({}, {"weight": "laplace"}, {"points": 2}, {"x": y[::-1] ** 3}):
        used = least_time(partial(breakline.strict_stationarity, y, bootstrap=199, **options), 3)
        costs.append(used / gram)
        print(
            f"Strict stationarity, 199 draws, {', '.join(options) or 'defaults'}: "
            f"{used * 1e3:.0f} ms, or {costs[-1]:.0f} Gram matrices (at most 200)"
        )
    return max(costs) <= 200


def memory() -> bool:
    """Each run is a fresh process. The peak is over all so far, so the smaller comes first."""
    peak = spent = 0.0
    for points, draws in [(1, 199), (2, 19)]:
        program = PROGRAM.format(rows=LARGE, points=points, draws=draws)
        subprocess.run([sys.executable, "-c", program], check=True)
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        used, spent = usage.ru_utime + usage.ru_stime - spent, usage.ru_utime + usage.ru_stime
        print(
            f"Strict stationarity, n = {LARGE:,}, points = {points}, {draws} draws: "
            f"{used:.1f} s with start-up, peak {peak:.2f} GB (at most 2)"
        )
    return peak <= 2


def others() -> None:
    for name, sizes in [
        ("local-variation", (1000, 100_000)),
        ("moment-stationarity", (1000, 100_000)),
        ("distribution", (1000, 100_000)),
        ("bai-ng", (1000, 1_000_000)),
    ]:
        breakline.run_test(name, noise(100))
        for rows in sizes:
            y, start = noise(rows), time.process_time()
            breakline.run_test(name, y)
            print(f"{name}, n = {rows:,}: {(time.process_time() - start) * 1e3:.1f} ms")


def main() -> int:
    met = [memory(), scaling(), bootstrap_cost()]
    others()
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
