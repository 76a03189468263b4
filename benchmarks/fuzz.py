"""A long Schemathesis run in all its phases, on a new SQLite or PostgreSQL database.

python -m benchmarks.fuzz [--postgresql] [--max-examples=100] [--seed=1] [other options of its own]
"""

import argparse
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from tests.fuzzing import fuzz
from tests.servers import temporary_postgres_database


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgresql", action="store_true")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        sqlite = nullcontext(f"sqlite:///{folder}/breakline.db")
        with temporary_postgres_database() if arguments.postgresql else sqlite as url:
            run = fuzz({"database_url": url}, Path(folder), *options)
    print(run.stdout)
    sys.exit(run.returncode)


if __name__ == "__main__":
    main()
