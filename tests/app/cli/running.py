"""Runs the command line in this process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import numpy as np
import pytest

from app.cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def breakline(*arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return Outcome(ending.value.code, *(text.buffer.getvalue().decode() for text in (out, err)))


def shifted(rows=200):
    """Monthly CSV lines from 2000-01 whose level jumps by ten deviations in 2012-07."""
    y = np.random.default_rng(5).normal(size=200) + 10 * (np.arange(200) >= 150)
    months = np.datetime64("2000-01") + np.arange(200)
    return ["month,sales\n", *(f"{m},{v:.4f}\n" for m, v in zip(months, y, strict=True))][
        : rows + 1
    ]
