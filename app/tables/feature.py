"""What the file reader adds to the service."""

from app.features import Feature
from app.tables import routes

FEATURE = Feature(routers=[routes.router])
