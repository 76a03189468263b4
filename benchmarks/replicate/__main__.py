"""Prints cells of the papers' tables beside their reproductions, as Markdown.

Every module of this package that has a list `TABLES` takes part. The exit status is 1 when a
cell misses that is not known to.
"""

import argparse
import pkgutil
import sys
from importlib import import_module

from benchmarks import replicate
from benchmarks.replicate.cells import Cell, Table


def all_tables() -> list[Table]:
    names = [m.name for m in pkgutil.iter_modules(replicate.__path__) if m.name != "__main__"]
    modules = [import_module(f"{replicate.__name__}.{name}") for name in names]
    return [table for module in modules for table in getattr(module, "TABLES", ())]


def row(cell: Cell) -> str:
    digits = cell.digits
    here = f"{cell.measured:.{digits}f}±{cell.error:.{digits}f}"
    here = here if cell.agrees else f"**{here}** {cell.known_miss}".strip()
    return f"| {cell.label} | {cell.printed:.{digits}f} | {here} |"


def main() -> int:
    tables = all_tables()
    parser = argparse.ArgumentParser("python -m benchmarks.replicate", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"prefixes of {', '.join(t.name for t in tables)}")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of draws")
    arguments = parser.parse_args()
    chosen = [table for table in tables if table.name.startswith(tuple(arguments.names) or "")]
    if not chosen:
        parser.error("no table has such a name")
    cells = []
    for table in chosen:
        draws = max(20, round(table.draws * arguments.scale))
        print(f"### {table.title}\n\n`{table.name}`, {draws:,} draws.\n")
        print("| Cell | Printed | Here |\n| --- | ---: | ---: |")
        for cell in table.run(draws):
            cells.append(cell)
            print(row(cell), flush=True)
        print()
    print(f"{sum(cell.agrees for cell in cells)} of {len(cells)} cells agree.")
    return int(any(not (cell.agrees or cell.known_miss) for cell in cells))


if __name__ == "__main__":
    sys.exit(main())
