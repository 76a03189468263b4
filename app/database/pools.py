"""A bounded pool of connections."""

from typing import Any

import orjson
from sqlalchemy import URL, Engine, create_engine


def new_pool(url: URL, size: int, wait: float, **driver_options: Any) -> Engine:
    """It opens connections only as they are needed."""
    return create_engine(
        url,
        pool_size=size,
        max_overflow=0,
        pool_timeout=wait,
        pool_use_lifo=True,
        hide_parameters=True,
        json_serializer=lambda value: orjson.dumps(value).decode(),
        json_deserializer=orjson.loads,
        connect_args=driver_options,
    )
