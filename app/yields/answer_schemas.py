"""OpenAPI's view of the library's results, derived from them so that the two cannot differ."""

from collections.abc import Mapping
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel, Field, create_model

from breakline.arrays import Floats
from breakline.yields.fit import CurveFit
from breakline.yields.results import YieldBacktest, YieldForecast

_Number = float | None
_Table = list[list[_Number]]
_TABLES = {"loadings": _Table, "scores": _Table, "forecasts": _Table | None}


def _as_json(hint: Any) -> Any:
    if hint == Floats:
        return list[_Number]
    if hasattr(hint, "__dataclass_fields__"):
        return _model(hint)
    origin, arguments = get_origin(hint), [_as_json(item) for item in get_args(hint)]
    if origin in (Union, UnionType):
        return reduce(or_, arguments)
    if origin is tuple:
        return list.__class_getitem__(arguments[0])
    if origin is Mapping:
        return dict.__class_getitem__(tuple(arguments))
    return _Number if hint is float else hint


@cache
def _model(result: Any) -> type[BaseModel]:
    fields: dict[str, Any] = {
        name: (_TABLES[name] if hint == Floats and name in _TABLES else _as_json(hint), ...)
        for name, hint in get_type_hints(result).items()
    }
    if result is CurveFit:
        fields["date"] = (str | None, Field(description="The date of the curve."))
    if result in (YieldForecast, YieldBacktest, CurveFit):
        fields["file"] = (dict[str, Any] | None, Field(description="How a file was read."))
    return create_model(result.__name__, __doc__=result.__doc__, **fields)


FORECAST, BACKTEST, FIT = _model(YieldForecast), _model(YieldBacktest), _model(CurveFit)
