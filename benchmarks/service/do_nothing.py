"""The peer for single observations: a FastAPI route that reads nothing and stores nothing."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/v1/streams/{name}/observations")
async def do_nothing() -> None:
    return None
