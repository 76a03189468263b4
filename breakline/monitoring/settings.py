"""A monitor's settings, checked once and then frozen."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from breakline.errors import InputError

Transform = Literal["none", "diff", "log", "log_diff", "abs", "square"]
Mode = Literal["robust", "classic"]
Watch = Literal["coefficients", "volatility"]
Detector = Literal["stacked_backward", "forward", "radical"]
Alternative = Literal["two_sided", "greater", "less"]
OnAlarm = Literal["retrain", "hold"]

MAX_COEFFICIENTS = 32
MIN_TRAINING, MAX_TRAINING = 10, 100_000
MIN_ALPHA, MAX_ALPHA = 0.001, 0.2
MAX_HORIZON = 1000.0
MAX_PERIOD, MAX_PERIODS = 10_080, 4
MAX_NAME_LENGTH = 128


class SettingsArguments(TypedDict, total=False):
    """The fields of `MonitorSettings` as keyword arguments, for type checkers."""

    training: int
    regressors: Sequence[str]
    lags: int
    trend: bool
    season: int | Sequence[int] | None
    transform: Transform
    mode: Mode
    watch: Watch
    tested: Sequence[str] | None
    detectors: Sequence[Detector]
    alpha: float
    horizon: float | None
    alternative: Alternative
    min_shift: float
    on_alarm: OnAlarm


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """The settings of `Monitor`; the defaults are a good configuration.

    Sequences are stored as tuples, and `season` always as a sorted tuple or None.
    """

    training: int = 100
    regressors: Sequence[str] = ()
    lags: int = 0
    trend: bool = False
    season: int | Sequence[int] | None = None
    transform: Transform = "none"
    mode: Mode = "robust"
    watch: Watch = "coefficients"
    tested: Sequence[str] | None = None
    detectors: Sequence[Detector] = ("stacked_backward",)
    alpha: float = 0.05
    horizon: float | None = None
    alternative: Alternative = "two_sided"
    min_shift: float = 0.0
    on_alarm: OnAlarm = "retrain"

    def __post_init__(self) -> None:
        cleaned = {
            "training": _whole("training", self.training, MIN_TRAINING, MAX_TRAINING),
            "regressors": _names("regressors", self.regressors),
            "lags": _whole("lags", self.lags, 0, MAX_COEFFICIENTS - 1),
            "season": _periods(self.season),
            "tested": None if self.tested is None else _names("tested", self.tested),
            "detectors": _names("detectors", self.detectors),
            "alpha": _number("alpha", self.alpha, MIN_ALPHA, MAX_ALPHA),
            "min_shift": _number("min_shift", self.min_shift, 0, 1e60),
        }
        if self.horizon is not None:
            cleaned["horizon"] = _number("horizon", self.horizon, 1, MAX_HORIZON)
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        if not isinstance(self.trend, bool):
            raise InputError(f"trend must be true or false, not {self.trend!r}.")
        _choice("transform", self.transform, get_args(Transform))
        _choice("mode", self.mode, get_args(Mode))
        _choice("watch", self.watch, get_args(Watch))
        _choice("alternative", self.alternative, get_args(Alternative))
        _choice("on_alarm", self.on_alarm, get_args(OnAlarm))
        for detector in self.detectors:
            _choice("detectors", detector, get_args(Detector))
        self._check_model()
        self._check_rule()

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods, shortest first."""
        return self.season if isinstance(self.season, tuple) else ()

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The coefficients' names: intercept, regressors, lag1 …, trend."""
        lags = (f"lag{lag}" for lag in range(1, self.lags + 1))
        return ("intercept", *self.regressors, *lags, *(["trend"] if self.trend else []))

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON-ready values that `Monitor(**settings)` accepts."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    def _check_model(self) -> None:
        names = self.coefficients
        if len(names) > MAX_COEFFICIENTS:
            raise InputError(
                f"The model has {len(names)} coefficients (intercept, regressors, lags and trend); "
                f"the limit is {MAX_COEFFICIENTS}."
            )
        for name in self.regressors:
            if names.count(name) > 1 or name == "volatility":
                raise InputError(f"The regressor name {name!r} is reserved; rename the column.")
        if self.mode == "classic":
            if self.training < len(names) + 3:
                raise InputError(
                    f"training must be at least {len(names) + 3} for {len(names)} coefficients."
                )
            if self.season:
                raise InputError(
                    'season needs mode "robust". In classic mode, add seasonal dummies as '
                    "regressors."
                )
            if self.watch == "volatility":
                raise InputError('watch "volatility" needs mode "robust".')

    def _check_rule(self) -> None:
        if not self.detectors:
            raise InputError(f"detectors must name at least one of {_listed(get_args(Detector))}.")
        if self.tested is not None:
            if self.watch == "volatility":
                raise InputError('tested names coefficients; leave it out with watch "volatility".')
            if not self.tested:
                raise InputError("tested must name at least one coefficient, or be left out.")
            for name in self.tested:
                _choice("tested", name, self.coefficients)
        if (
            self.horizon is not None
            and last_monitored(self.horizon, self.training) <= self.training
        ):
            raise InputError(
                f"horizon {self.horizon:g} leaves nothing to monitor after {self.training} "
                f"training observations; it must be at least {1 + 1 / self.training:.6g}."
            )


def last_monitored(horizon: float, training: int) -> int:
    """⌊mT⌋, safe from products such as 1.15 · 100 = 114.99999999999999."""
    return math.floor(horizon * training + 1e-6)


def _listed(options: Iterable[str]) -> str:
    return ", ".join(repr(option) for option in options)


def _choice(name: str, value: object, options: Sequence[str]) -> None:
    if value not in options:
        raise InputError(f"{name} must be one of {_listed(options)}, not {value!r}.")


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def _names(name: str, values: Any) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of names, not {values!r}.")
    names = tuple(values)
    seen = set()
    for value in names:
        if not (
            isinstance(value, str) and 0 < len(value) <= MAX_NAME_LENGTH and value.isprintable()
        ):
            raise InputError(
                f"Each name in {name} must be 1 to {MAX_NAME_LENGTH} printable characters, "
                f"not {str(value)[:40]!r}."
            )
        if value in seen:
            raise InputError(f"{name} lists {value!r} twice.")
        seen.add(value)
    return names


def _periods(season: Any) -> tuple[int, ...] | None:
    if season is None:
        return None
    listed = season if isinstance(season, Iterable) and not isinstance(season, str) else [season]
    periods = sorted({_whole("season", period, 2, MAX_PERIOD) for period in listed})
    if len(periods) > MAX_PERIODS:
        raise InputError(f"season takes at most {MAX_PERIODS} periods, not {len(periods)}.")
    return tuple(periods) or None
