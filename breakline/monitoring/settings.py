"""A monitor's settings, checked once and then frozen."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from breakline.errors import InputError
from breakline.monitoring.clock import find_zone

Transform = Literal["none", "diff", "log", "log_diff", "abs", "square", "rate"]
Mode = Literal["robust", "classic", "auto"]
Sensitivity = Literal["low", "normal", "high"]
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
#: The settings that auto mode takes. It refuses the others, unless they have their defaults.
AUTO_SETTINGS = ("mode", "sensitivity", "timezone", "transform", "alternative", "min_shift")

_UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_DURATION = re.compile(r"([1-9]\d{0,7}) ?([smhdw])", re.ASCII)
_PERCENTAGE = re.compile(r"(\d{1,6}(?:\.\d{1,9})?|\.\d{1,9}) ?%", re.ASCII)


class SettingsArguments(TypedDict, total=False):
    """The fields of `MonitorSettings` as keyword arguments, for type checkers."""

    training: int
    regressors: Sequence[str]
    lags: int
    trend: bool
    season: int | str | Sequence[int | str] | None
    transform: Transform
    mode: Mode
    watch: Watch
    tested: Sequence[str] | None
    detectors: Sequence[Detector]
    alpha: float
    horizon: float | None
    alternative: Alternative
    min_shift: float | str
    on_alarm: OnAlarm
    sensitivity: Sensitivity
    timezone: str


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """The settings of `Monitor`; the defaults are a good configuration.

    Sequences are stored as tuples, and `season` always as a sorted tuple or None.
    """

    training: int = 100
    regressors: Sequence[str] = ()
    lags: int = 0
    trend: bool = False
    season: int | str | Sequence[int | str] | None = None
    transform: Transform = "none"
    mode: Mode = "robust"
    watch: Watch = "coefficients"
    tested: Sequence[str] | None = None
    detectors: Sequence[Detector] = ("stacked_backward",)
    alpha: float = 0.05
    horizon: float | None = None
    alternative: Alternative = "two_sided"
    min_shift: float | str = 0.0
    on_alarm: OnAlarm = "retrain"
    sensitivity: Sensitivity = "normal"
    timezone: str = "UTC"

    def __post_init__(self) -> None:
        cleaned = {
            "training": _whole("training", self.training, MIN_TRAINING, MAX_TRAINING),
            "regressors": _names("regressors", self.regressors),
            "lags": _whole("lags", self.lags, 0, MAX_COEFFICIENTS - 1),
            "season": _seasons(self.season),
            "tested": None if self.tested is None else _names("tested", self.tested),
            "detectors": _names("detectors", self.detectors),
            "alpha": _number("alpha", self.alpha, MIN_ALPHA, MAX_ALPHA),
            "min_shift": _shift(self.min_shift),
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
        _choice("sensitivity", self.sensitivity, get_args(Sensitivity))
        find_zone(self.timezone if isinstance(self.timezone, str) else repr(self.timezone))
        self._check_mode()
        self._check_model()
        self._check_rule()

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasons that are counted in rows, shortest first."""
        seasons = self.season if isinstance(self.season, tuple) else ()
        return tuple(season for season in seasons if isinstance(season, int))

    @cached_property
    def durations(self) -> tuple[int, ...]:
        """The seasons that are durations, in seconds, shortest first."""
        seasons = self.season if isinstance(self.season, tuple) else ()
        return tuple(_seconds(season) for season in seasons if isinstance(season, str))

    @cached_property
    def follows_clock(self) -> bool:
        """Whether times affect the result, and so must be in order. Otherwise they are labels."""
        return self.mode == "auto" or self.transform == "rate" or bool(self.durations)

    @property
    def absolute_shift(self) -> float:
        """`min_shift` in units of the transformed y; 0 if it is a percentage."""
        return 0.0 if isinstance(self.min_shift, str) else self.min_shift

    @property
    def relative_shift(self) -> float:
        """`min_shift` as a share of the level before, so 0.05 for "5%"; 0 if it is a number."""
        return float(self.min_shift[:-1]) / 100 if isinstance(self.min_shift, str) else 0.0

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The coefficients' names: intercept, regressors, lag1 …, trend."""
        lags = (f"lag{lag}" for lag in range(1, self.lags + 1))
        return ("intercept", *self.regressors, *lags, *(["trend"] if self.trend else []))

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON-ready values that `Monitor(**settings)` accepts."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    def _check_mode(self) -> None:
        if self.mode != "auto":
            if self.sensitivity != "normal":
                raise InputError(f'sensitivity needs mode "auto". In {self.mode} mode, set alpha.')
            return
        for field in fields(self):
            if field.name not in AUTO_SETTINGS and getattr(self, field.name) != field.default:
                instead = {"alpha": "Set sensitivity instead"}.get(field.name, "Leave it out")
                raise InputError(
                    f"Auto mode learns one metric by itself, and takes no {field.name}. "
                    f'{instead}, or use mode "robust".'
                )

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


def _shift(value: Any) -> float | str:
    if not isinstance(value, str):
        return _number("min_shift", value, 0, 1e60)
    if not (percentage := _PERCENTAGE.fullmatch(value)):
        raise InputError(
            f'min_shift must be a number, or a percentage such as "5%", not {value[:40]!r}.'
        )
    return f"{float(percentage[1]):.9f}".rstrip("0").rstrip(".") + "%"


def _seconds(duration: str) -> int:
    if not (parts := _DURATION.fullmatch(duration)):
        raise InputError(
            'season must be a whole number of rows, or a duration such as "1h", "1d" or "1w", '
            f"not {duration[:40]!r}."
        )
    return int(parts[1]) * _UNITS[parts[2]]


def duration_text(seconds: int) -> str:
    """In the largest unit that divides it."""
    return next(f"{seconds // size}{unit}" for unit, size in _UNITS.items() if not seconds % size)


def _seasons(season: Any) -> tuple[int | str, ...] | None:
    if season is None:
        return None
    is_list = isinstance(season, Iterable) and not isinstance(season, str)
    listed = list(season) if is_list else [season]
    durations = {_seconds(each) for each in listed if isinstance(each, str)}
    periods = {
        _whole("season", each, 2, MAX_PERIOD) for each in listed if not isinstance(each, str)
    }
    if durations and periods:
        raise InputError("season takes numbers of rows or durations, but not both together.")
    seasons: tuple[Any, ...] = (*sorted(periods), *map(duration_text, sorted(durations)))
    if len(seasons) > MAX_PERIODS:
        raise InputError(f"season takes at most {MAX_PERIODS} periods, not {len(seasons)}.")
    return seasons or None
