"""CPU time an observation beside Focus and RecursiveLS, and the size of the state."""

from collections.abc import Callable
from typing import Any

import numpy as np
from changepoint_online import Focus, Gaussian
from statsmodels.regression.recursive_ls import RecursiveLS

from benchmarks.timing import least_time
from breakline import Monitor
from breakline.arrays import Floats


def nanoseconds(run: Callable[[], object], n: int, repeats: int = 5) -> float:
    return 1e9 * least_time(run, repeats) / n


def ours(y: Floats, x: Floats | None = None, **settings: Any) -> float:
    """From a new monitor to its paths, training included."""
    return nanoseconds(lambda: Monitor(on_alarm="hold", **settings).update_many(y, x), len(y))


def focus(y: Floats) -> None:
    detector = Focus(Gaussian())
    for value in y.tolist():
        detector.update(value)
        detector.statistic()


def after(count: int, more: Floats, mode: str) -> float:
    """The cost of `more` for a monitor that has seen `count` observations."""
    monitor, rng = Monitor(mode=mode, on_alarm="hold"), np.random.default_rng(1)
    for size in np.diff(np.linspace(0, count, 11).astype(int)):
        monitor.update_many(rng.standard_normal(size))
    return nanoseconds(lambda: monitor.copy().update_many(more), len(more), repeats=20)


def main() -> None:
    rng, n = np.random.default_rng(0), 100_000
    y, x = rng.standard_normal(n), rng.standard_normal((n, 3))
    peer = nanoseconds(lambda: focus(y), n, repeats=3)
    design = np.column_stack([np.ones(n), x])
    recursive = nanoseconds(lambda: RecursiveLS(y, design).fit().resid_recursive, n, repeats=3)
    print(f"Focus {peer:.0f} ns, RecursiveLS (k = 4) {recursive:.0f} ns an observation.")
    for mode in ("classic", "robust"):
        one, four = ours(y, mode=mode), ours(y, x, mode=mode, regressors=["a", "b", "c"])
        early, late = (after(count, y[:10_000], mode) for count in (10**4, 10**7))
        sizes = []
        for series in (y, y + 1e-3 * np.arange(n) ** 1.5):
            monitor = Monitor(mode=mode, on_alarm="hold")
            monitor.update_many(series)
            sizes.append(len(monitor.to_bytes()))
        print(
            f"{mode}: k = 1 {one:.0f} ns, {peer / one:.0f} times Focus; k = 4 {four:.0f} ns, "
            f"{recursive / four:.1f} times RecursiveLS; at 10^7 {late / early:.2f} of the cost at "
            f"10^4; state {sizes[0]:,} bytes, {sizes[1]:,} on a drift."
        )


if __name__ == "__main__":
    main()
