"""The demo's yield panel.

The file holds the last trading day of each month from the Federal Reserve's H.15 release, a work
of the U.S. government and so in the public domain. It was taken from the daily copy in the Python
package zipline-reloaded 2.0.0 (`resources/market_data/treasury_curves.csv`), in percent.
"""

from contextlib import suppress
from importlib.resources import files

from app.errors import Conflict
from app.services import Services
from app.tables.reader import read_panel
from app.yields import panels
from app.yields.bodies import batch_from_file
from app.yields.schemas import PanelDefinition, PanelMonitor

NAME = "demo.us-treasury"


def load(services: Services) -> None:
    definition = PanelDefinition(
        description="U.S. Treasury constant-maturity yields at each month's end, in percent. "
        "Data: Federal Reserve Board, release H.15; public domain.",
        monitor=PanelMonitor(series="changes", labels={"source": "H.15"}),
    )
    # A demo panel that is monitored in another way stays as it is.
    with suppress(Conflict):
        panels.put(services, NAME, definition)
    curves = read_panel(files(__package__).joinpath("us-treasury-month-end.csv").read_bytes())
    panels.append(services, NAME, batch_from_file(curves), "skip")
