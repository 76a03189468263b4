"""Writes made-up metrics of a web shop: three quiet days, and then an hour with an outage.

python examples/simulate_shop.py
"""

import numpy as np

MINUTES_APART, DAYS = 2, 3
START = np.datetime64("2025-03-03T14:00")
OUTAGE = np.datetime64("2025-03-06T14:20")


def main() -> None:
    random = np.random.default_rng(0)
    minutes = np.arange(0, DAYS * 1440 + 60, MINUTES_APART)
    times = START + minutes
    is_down = times >= OUTAGE
    usual = {
        "orders": (700 + 400 * np.cos(2 * np.pi * minutes / 1440)) * np.where(is_down, 0.3, 1),
        "latency": np.where(is_down, 900, 120),
        "errors": np.where(is_down, 400, 20),
        "memory": np.full(len(times), 1800),
    }
    values = [(level * random.lognormal(0, 0.05, len(times))).round() for level in usual.values()]
    rows = np.column_stack([times.astype(str), np.transpose(values).astype(int)])
    is_past = minutes < DAYS * 1440
    for name, part in {"history.csv": rows[is_past], "last-hour.csv": rows[~is_past]}.items():
        np.savetxt(name, part, "%s", ",", header=",".join(["time", *usual]), comments="")


if __name__ == "__main__":
    main()
