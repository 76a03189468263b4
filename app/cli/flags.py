"""Flags that several commands share, and flags made from a function's type annotations."""

import functools
import inspect
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import typer

from app.tables.model import ReadOptions
from app.tables.options import OPTION_HELP
from breakline.monitoring.settings import AUTO_SETTINGS, MonitorSettings

ALARM_EXIT_CODE = 3

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV or other text, a workbook, JSON or Parquet; - for standard input.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer of the HTTP route.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png or .svg file.")
]
FailOnAlarm = Annotated[
    bool, typer.Option("--fail-on-alarm", help=f"Exit with {ALARM_EXIT_CODE} if a change is found.")
]

_SETTING_HELP = {
    "training": "Observations taken as stable before monitoring starts.",
    "lags": "Lags of y to use as regressors.",
    "trend": "Fit a linear trend.",
    "season": "The period, or periods, of a repeating pattern: rows, or 1d or 1w.",
    "transform": "What to do to y first.",
    "mode": "auto learns one metric by itself; robust and classic watch a regression.",
    "sensitivity": "In auto mode, how readily to raise an alarm.",
    "watch": "What may change.",
    "tested": "The coefficients to watch, by name. All by default.",
    "detectors": "Which raise alarms: stacked_backward, forward, radical.",
    "alpha": "The chance of any false alarm in a regime.",
    "horizon": "Monitor up to this multiple of --training. For ever by default.",
    "alternative": "The direction of change that counts.",
    "min_shift": "The smallest change worth an alarm: in units of y, or such as 5%.",
    "on_alarm": "retrain starts a new regime at the break; hold keeps the paths running.",
}


@dataclass(frozen=True)
class Flag:
    """An option of the library, to be offered on the command line."""

    annotation: Any
    default: Any
    description: str


def flags_of(source: Any, descriptions: Mapping[str, str]) -> dict[str, Flag]:
    """The described options of a function or a dataclass, with its own types and defaults."""
    hints, parameters = get_type_hints(source), inspect.signature(source).parameters
    return {
        name: Flag(hints[name], parameters[name].default, description)
        for name, description in descriptions.items()
    }


SERIES_FLAGS = flags_of(ReadOptions, OPTION_HELP["series"])
PANEL_FLAGS = flags_of(ReadOptions, OPTION_HELP["panel"])
SETTING_FLAGS = flags_of(MonitorSettings, _SETTING_HELP)
AUTO_FLAGS = {k: flag for k, flag in SETTING_FLAGS.items() if k in AUTO_SETTINGS and k != "mode"}


def with_zone(settings: Mapping[str, Any], reading: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with --timezone, which is the reader's flag, where a rhythm follows a clock."""
    seasons = settings.get("season")
    has_duration = isinstance(seasons[0] if isinstance(seasons, list) else seasons, str)
    if reading.get("timezone") and (settings.get("mode") == "auto" or has_duration):
        return {**settings, "timezone": reading["timezone"]}
    return dict(settings)


def with_flags(
    **groups: Mapping[str, Flag],
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replaces each named parameter of a command by a group of flags.

    The command gets a dict of the flags that were given, so defaults stay the library's alone.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            for group, flags in groups.items():
                texts = {name: given.pop(name) for name in flags}
                given[group] = {
                    name: _value(name, text, flags[name].annotation)
                    for name, text in texts.items()
                    if text is not None
                }
            command(**given)

        parameters = []
        for name, parameter in inspect.signature(command).parameters.items():
            if name in groups:
                parameters += [_parameter(key, flag) for key, flag in groups[name].items()]
            else:
                parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def as_arguments(settings: Mapping[str, Any]) -> list[str]:
    """The flags that give these monitor settings."""
    arguments = []
    defaults = MonitorSettings().to_dict()
    for name, value in settings.items():
        flag = _flag_name("x" if name == "regressors" else name)
        if value == defaults.get(name):
            continue
        if value is True:
            arguments.append(flag)
        else:
            for item in value if isinstance(value, list | tuple) else [value]:
                arguments += [flag, str(item)]
    return arguments


def _flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = get_origin(annotation) in (Union, types.UnionType)
    return get_args(annotation) if is_union else (annotation,)


def _item_type(annotation: Any) -> Any:
    """The type of the items, if the annotation allows a list."""
    lists = [each for each in _alternatives(annotation) if get_origin(each) is Sequence]
    return get_args(lists[0])[0] if lists else None


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    kinds = [each for each in _alternatives(flag.annotation) if each is not types.NoneType]
    declaration, metavar = _flag_name(name), None
    taken: Any = str
    if kinds == [bool]:
        taken = bool
        if flag.default is not False:
            declaration += f"/--no-{declaration[2:]}"
    elif _item_type(flag.annotation):
        taken, metavar = list[str], "LIST"
    else:
        metavar = "|".join(_spellings(kinds))
    help_text = flag.description
    if flag.default is not None and flag.default is not False and flag.default != ():
        default = flag.default if isinstance(flag.default, tuple) else [flag.default]
        help_text += f" [default: {'on' if flag.default is True else ','.join(map(str, default))}]"
    option = typer.Option(declaration, metavar=metavar, help=help_text, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[taken | None, option],
    )


def _spellings(kinds: Iterable[Any]) -> list[str]:
    words = {int: "N", float: "NUMBER", str: "TEXT"}
    return [
        word
        for kind in kinds
        for word in (get_args(kind) if get_origin(kind) is Literal else [words.get(kind)])
        if word
    ]


def _value(name: str, given: Any, annotation: Any) -> Any:
    if isinstance(given, bool) or name == "x":  # A column's name may hold a comma.
        return given
    kinds = _alternatives(annotation)
    if not isinstance(given, list):
        return _scalar(name, given, kinds)
    texts = [part.strip() for text in given for part in text.split(",")]
    item_kinds = _alternatives(_item_type(annotation))
    if len(texts) == 1:
        with_lone_values = (*kinds, *item_kinds)
        value = _scalar(name, texts[0], with_lone_values)
        is_lone = value is None or any(_is_of(value, kind) for kind in kinds)
        return value if is_lone else [value]
    return [_scalar(name, text, item_kinds) for text in texts]


def _is_of(value: Any, kind: Any) -> bool:
    return type(value) is kind or (get_origin(kind) is Literal and value in get_args(kind))


def _scalar(name: str, text: str, kinds: Sequence[Any]) -> Any:
    for kind in kinds:
        if get_origin(kind) is Literal:
            if (word := text.lower().replace("-", "_")) in get_args(kind):
                return word
        elif kind in (int, float, str):
            try:
                return kind(text)
            except ValueError:
                continue
    if types.NoneType in kinds and text.lower() in ("none", "null"):
        return None
    words = {"N": "a whole number", "NUMBER": "a number"}
    allowed = " or ".join(dict.fromkeys(words.get(word, word) for word in _spellings(kinds)))
    raise typer.BadParameter(f"{text[:40]!r} is not {allowed}.", param_hint=_flag_name(name))
