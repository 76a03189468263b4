"""What webhooks add to the service."""

from app.alerts import routes
from app.features import Feature

FEATURE = Feature(routers=[routes.router])
