"""Break dating against R's strucchange, and how the linear tests scale. Times are CPU time."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import breakline
from benchmarks.timing import least_time

ROWS = 2000
R_SCRIPT = """
suppressMessages(library(strucchange))
data <- read.table(commandArgs(TRUE)[1], header = TRUE)
used <- system.time(fit <- breakpoints(y ~ ., data = data, h = 0.15))
cat(used[["user.self"]] + used[["sys.self"]], fit$breakpoints + 1)
"""
SCALED = [
    ("forward-cusum", {}),
    ("backward-cusum", {}),
    ("stacked-backward-cusum", {}),
    ("stacked-backward-cusum", {"variance": "hac"}),
    ("ols-cusum", {}),
    ("sup-wald", {}),
    ("unit-root", {}),
    ("unit-root", {"variant": "fixed_b"}),
]


def in_strucchange(columns: dict[str, np.ndarray]) -> tuple[float, list[int]] | None:
    """R's CPU time and break indices, or None where it is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data.txt"), Path(folder, "dating.R")
        np.savetxt(
            data, np.column_stack(list(columns.values())), header=" ".join(columns), comments=""
        )
        script.write_text(R_SCRIPT)
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True)
    if done.returncode:
        print(done.stderr.strip())
        return None
    seconds, *dates = done.stdout.split()
    return float(seconds), [int(date) for date in dates]


def compare_dating(rng: np.random.Generator) -> None:
    level = np.repeat([0, 1, 0.3], [600, 800, 600]) + rng.standard_normal(ROWS)
    a, b = rng.standard_normal((2, ROWS))
    for y, x in [(level, {}), (level + a - b, {"a": a, "b": b})]:
        ours = least_time(partial(breakline.breakpoints, y, x))
        dates = [found.break_index for found in breakline.breakpoints(y, x).breaks]
        line = f"breakpoints, n = {ROWS}, k = {len(x) + 1}: {1000 * ours:.0f} ms, {dates}"
        if peer := in_strucchange({"y": y, **x}):
            line += f"; strucchange {peer[0]:.1f} s, {peer[1]}; {peer[0] / ours:.0f} times faster"
        print(line, flush=True)


def run_on_each(test: str, series: list[np.ndarray], options: dict[str, str]) -> None:
    for y in series:
        breakline.run_test(test, y, **options)


def compare_sizes(rng: np.random.Generator) -> None:
    noise = rng.standard_normal(10**6)
    for test, options in SCALED:
        y = noise.cumsum() if test == "unit-root" else noise
        # Ten pieces against the whole, so that both timings last about as long.
        pieces, large = (
            least_time(partial(run_on_each, test, np.split(y, count), options)) for count in (10, 1)
        )
        small = pieces / 10
        print(
            f"{test} {options or ''}: {1000 * small:.1f} ms at 1e5, {1000 * large:.0f} ms at 1e6, "
            f"ratio {large / small:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    compare_sizes(np.random.default_rng(0))
    compare_dating(np.random.default_rng(0))
