"""Every retrospective test by name. Options and their documentation come from the signatures."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, get_args

from numpy.typing import ArrayLike

from breakline import checks
from breakline.errors import InputError
from breakline.results import TestResult

_HOMES = {
    "forward-cusum": "breaks.cusum:forward_cusum",
    "backward-cusum": "breaks.cusum:backward_cusum",
    "stacked-backward-cusum": "breaks.cusum:stacked_backward_cusum",
    "ols-cusum": "breaks.cusum:ols_cusum",
    "sup-wald": "breaks.wald:sup_wald",
    "breakpoints": "breaks.dating:breakpoints",
    "changepoints": "segmentation.changepoints:changepoints",
    "variance-breaks": "segmentation.variance_breaks:variance_breaks",
    "unit-root": "stationarity.unit_root:unit_root",
    "adf": "stationarity.dickey_fuller:adf",
    "df-gls": "stationarity.dickey_fuller:df_gls",
    "zivot-andrews": "stationarity.dickey_fuller:zivot_andrews",
    "mean-stability": "stationarity.mean:mean_stability",
    "local-variation": "stationarity.local:local_variation",
    "strict-stationarity": "stationarity.strict:strict_stationarity",
    "moment-stationarity": "stationarity.moments:moment_stationarity",
    "distribution": "distribution.raw_moments:distribution_test",
    "bai-ng": "distribution.bai_ng:bai_ng",
}
TESTS = tuple(_HOMES)


@dataclass(frozen=True)
class Option:
    """A keyword argument of a test."""

    annotation: Any
    default: Any
    description: str


@dataclass(frozen=True)
class Method:
    """A test or the diagnosis, and what a caller needs to know before running it."""

    name: str
    function: Callable[..., Any]
    question: str
    max_observations: int
    takes_x: bool
    takes_progress: bool
    options: Mapping[str, Option]
    cost: Callable[[int, int, Mapping[str, Any]], float]

    def seconds(self, rows: int, columns: int, options: Mapping[str, Any]) -> float:
        """Rough CPU time on `rows` observations with `columns` columns of x."""
        defaults = {name: option.default for name, option in self.options.items()}
        return self.cost(rows, columns, {**defaults, **options})

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuses names that are not options."""
        for name in options:
            if name not in self.options:
                raise InputError(
                    f"{self.name} has no option {name[:60]!r}. Its options are "
                    f"{', '.join(self.options)}."
                )


def inspect_method(name: str, function: Callable[..., Any]) -> Method:
    """Reads a function whose options are `Annotated[type, "description"]` keywords.

    Its module states `MAX_OBSERVATIONS` and `seconds(rows, columns, options)`.
    """
    module, parameters = import_module(function.__module__), inspect.signature(function).parameters
    options = {}
    for key, parameter in parameters.items():
        if hasattr(parameter.annotation, "__metadata__"):
            annotation, description = get_args(parameter.annotation)
            options[key] = Option(annotation, parameter.default, description)
    return Method(
        name=name,
        function=function,
        question=(function.__doc__ or "").partition("\n")[0],
        max_observations=module.MAX_OBSERVATIONS,
        takes_x="x" in parameters,
        takes_progress="progress" in parameters,
        options=options,
        cost=module.seconds,
    )


def describe(name: str) -> Method:
    """The test called `name`."""
    checks.choice("The test", name, TESTS)
    return _load(name)


@cache
def _load(name: str) -> Method:
    module, function = _HOMES[name].split(":")
    return inspect_method(name, getattr(import_module(f"breakline.{module}"), function))


def run_test(
    name: str,
    y: ArrayLike,
    x: Any = None,
    *,
    progress: checks.Progress | None = None,
    **options: Any,
) -> TestResult:
    """Runs the test called `name`, one of `TESTS`, with its own `options`.

    A slow test calls `progress` now and then with the share done.

    >>> run_test("sup-wald", [1, 2, 1, 3, 2, 1, 8, 9, 7, 8, 9, 8], trim=0.2).break_index
    7
    """
    method = describe(name)
    method.check_options(options)
    if method.takes_x:
        options["x"] = x
    elif x is not None and not (isinstance(x, Mapping) and not x):
        raise InputError(f"{name} tests one series and takes no x. Leave x out.")
    if method.takes_progress:
        options["progress"] = progress
    return method.function(y, **options)
