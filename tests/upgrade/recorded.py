"""The files that `python -m tests.upgrade.record` made with the release's code. Never remake them
with newer code: they stand for what users have stored."""

import gzip
import json
from pathlib import Path

RELEASE = "63b0be7"
FOLDER = Path(__file__).parent / "release"


def read(name):
    return gzip.decompress((FOLDER / f"{name}.gz").read_bytes())


def write(name, data):
    (FOLDER / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


def load(name):
    return json.loads(read(f"{name}.json"))


def save(name, value):
    write(f"{name}.json", json.dumps(value, indent=0).encode())
