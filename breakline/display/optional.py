"""pandas and Matplotlib, which are imported only when a frame or a chart is asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from breakline.arrays import is_polars


def require(module: str, purpose: str) -> Any:
    """The optional `module`, or an error that says how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error


def data_frame(columns: Mapping[str, Any] | list[dict[str, Any]], index: Any = None) -> Any:
    """A pandas frame of named columns or of records, with the labels `index` if there are any."""
    pandas = require("pandas", "to_frame()")
    if is_polars(index):
        index = pandas.Index(index.to_list(), name=index.name)
    return pandas.DataFrame(columns, index=index)
