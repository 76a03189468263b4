"""The entry point: finds a command, runs it, and turns a user's mistake into one message."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

import breakline
from app.cli.lazy import PLAIN, LazyGroup
from breakline.errors import BreaklineError

# name: ("module:attribute", summary). The attribute is a function or a typer.Typer. Its module is
# imported only when that command runs, which keeps `breakline --help` quick.
COMMANDS = {
    "serve": ("app.cli.serve:serve", "Run the API, the dashboard and webhook delivery."),
    "demo": ("app.cli.serve:demo", "Run the service with demo streams loaded."),
    "migrate": ("app.cli.serve:migrate", "Bring the database's schema up to date."),
    "scan": ("app.cli.scan:scan", "Find the changes in every column of a file, or in Prometheus."),
    "monitor": ("app.cli.monitor:monitor", "Replay a file through a monitor and list its alarms."),
    "test": ("app.cli.analyses:test", "Run one retrospective test on a file."),
    "diagnose": ("app.cli.analyses:diagnose", "Run the whole battery of tests on a file."),
    "forecast": ("app.cli.yields:forecast", "Forecast the yield curve from a file of yields."),
    "backtest": ("app.cli.yields:backtest", "Score yield-curve forecasts on a file's history."),
    "push": ("app.cli.push:push", "Send a file to a stream of a running service."),
    "backfill": ("app.cli.backfill:backfill", "Load history from Prometheus into a service."),
    "worker": ("app.cli.worker:worker", "Deliver webhooks and run jobs, apart from the API."),
    "keys": ("app.cli.keys:keys", "Create, list and revoke API keys."),
}

_ALLOCATIONS_PER_COLLECTION = 100_000


class _Commands(LazyGroup):
    names = COMMANDS

    def summary(self, name: str) -> str:
        return COMMANDS[name][1]

    def load(self, name: str) -> Any:
        module, attribute = COMMANDS[name][0].split(":")
        return getattr(import_module(module), attribute)


cli = typer.Typer(cls=_Commands, no_args_is_help=True, **PLAIN)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"breakline {breakline.__version__}")
        raise typer.Exit


@cli.callback()
def _breakline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find out when a series or a relationship changed, from a file or as data arrives.

    \b
    Examples:
      breakline scan metrics.csv
      breakline monitor DGS10.csv --transform diff
      breakline diagnose gdp.xlsx
      breakline forecast daily-treasury-rates.csv
      breakline serve
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs the command line. Exits with 0, 1 (bad input), 2 (bad usage) or a command's own code."""
    # The matrices are small, and starting a thread pool costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        _collect_less()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
    try:
        cli(args=arguments, prog_name="breakline")
    except BreaklineError as error:
        _fail(str(error))
    except MemoryError:
        _fail("There is not enough memory. Use fewer rows or columns.")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")


def _collect_less() -> None:
    """Numba and SciPy import many lasting objects, and scanning them costs a fifth of a run."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _fail(message: str) -> None:
    from app.cli.text import as_flags, printable

    print(f"Error: {printable(as_flags(message))}", file=sys.stderr)
    sys.exit(1)
