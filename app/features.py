"""What a feature adds to the service. Each package declares its own in `feature.py`."""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass

from fastapi import APIRouter, FastAPI

from app.services import Services


@dataclass(frozen=True, kw_only=True)
class Feature:
    routers: Sequence[APIRouter] = ()
    #: Entered at start-up and left at shutdown. It may keep what its routes need in `app.state`.
    running: Callable[[FastAPI, Services], AbstractAsyncContextManager[object]] | None = None
