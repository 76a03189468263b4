"""What probes and metrics add to the service."""

from app.features import Feature
from app.observability import routes

FEATURE = Feature(routers=[routes.router], running=routes.probing)
