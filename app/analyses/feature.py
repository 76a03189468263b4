"""What analyses add to the service."""

from app.analyses import routes
from app.features import Feature

FEATURE = Feature(routers=[routes.router])
