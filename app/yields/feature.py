"""What yield curves add to the service."""

from app.features import Feature
from app.yields import analysis_routes, panel_routes

FEATURE = Feature(routers=[analysis_routes.router, panel_routes.router])
