"""What incidents add to the service."""

from app.features import Feature
from app.incidents import routes

FEATURE = Feature(routers=[routes.router])
