"""The engine of each mode."""

from functools import cache
from importlib import import_module

from breakline.monitoring.engine import Engine
from breakline.monitoring.settings import Mode


@cache
def engine_class(mode: Mode) -> type[Engine]:
    """`AutoEngine` in `auto/engine.py`, and so on. Only the modes in use are imported."""
    return getattr(import_module(f"breakline.monitoring.{mode}.engine"), f"{mode.title()}Engine")
