"""The command line against its peers, as whole processes: python -m benchmarks.files [ROWS]

Each figure is the best of three runs, taken in turn with the peer's.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RUNS = 3
BREAKLINE = str(Path(sys.executable).with_name("breakline"))
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['timestamp'])"
# Writing the file here would make this process large, and a child's peak starts at its parent's.
WRITE = "import sys; from benchmarks.files import write; write(sys.argv[1], int(sys.argv[2]))"


def write(path: str, rows: int) -> None:
    """A reading a minute, with three level shifts."""
    y = np.random.default_rng(0).normal(50, 2, rows) + 3 * (np.arange(rows) * 4 // rows % 2)
    times = np.datetime64("2020-01-01T00:00:00") + np.arange(rows) * 60
    with open(path, "w") as file:
        file.write("timestamp,value\n")
        for moment, value in zip(times.tolist(), y.tolist(), strict=True):
            file.write(f"{moment},{value:.6f}\n")


def run(command: list[str]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def compare(title: str, ours: list[str], peer: list[str], target: float) -> None:
    run(ours)  # Fills the caches of compiled code.
    run(peer)
    mine, theirs = np.min([[run(ours), run(peer)] for _ in range(RUNS)], axis=0)
    print(
        f"{title}: {mine[0]:.2f} s against {theirs[0]:.2f} s, {mine[0] / theirs[0]:.2f} times "
        f"(CPU {mine[1] / theirs[1]:.2f} times; target {target:g}); peak {mine[2]:.0f} MB"
    )


def main(rows: int) -> None:
    python = [sys.executable, "-c"]
    with tempfile.TemporaryDirectory() as folder:
        # Both sides run from bytecode, as they do once installed, and with one BLAS thread.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.update(PYTHONPYCACHEPREFIX=folder, OPENBLAS_NUM_THREADS="1")
        compare("--help / import numpy", [BREAKLINE, "--help"], [*python, "import numpy"], 2)
        large, small = f"{folder}/large.csv", f"{folder}/small.csv"
        subprocess.run([*python, WRITE, large, str(rows)], check=True)
        subprocess.run([*python, WRITE, small, str(rows // 10)], check=True)
        monitor = [BREAKLINE, "monitor", large]
        compare(f"monitor, {rows:,} rows / pandas read", monitor, [*python, PANDAS, large], 3)
        compare("monitor, ten times the rows", monitor, [BREAKLINE, "monitor", small], 12)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
