"""Kinds of job whose course a test controls. Run as a module, it is `breakline` with these too."""

import os
import time
from pathlib import Path

import numpy as np

from breakline.errors import InputError

KINDS = {name: f"tests.job_kinds:{name}" for name in ("describe", "refuse", "fail", "die", "gated")}


def describe(payload, progress):
    print("A stray line on standard output.")
    table = np.array([[1.0, np.nan], [3.0, 4.0]])
    return {"payload": payload, "pid": os.getpid(), "niceness": os.nice(0), "column": table[:, 1]}


def refuse(payload, progress):
    raise InputError("At least 20 observations are needed.")


def fail(payload, progress):
    raise ZeroDivisionError("an internal detail")


def die(payload, progress):
    os._exit(9)


def gated(payload, progress):
    """Leaves its process id in a folder, and is half done until a file named "open" is there."""
    folder = Path(payload["folder"])
    (folder / f"{os.getpid()}.pid").touch()
    while not (folder / "open").exists():
        progress(0.5)
        time.sleep(0.02)
    return {"pid": os.getpid()}


if __name__ == "__main__":
    from app.cli.main import main
    from app.jobs import kinds

    kinds.KINDS.update(KINDS)
    main()
