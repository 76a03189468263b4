"""What the dashboard adds to the service."""

from app.dashboard import routes
from app.features import Feature

FEATURE = Feature(routers=[routes.router])
