"""Adds what the gate does to the OpenAPI document, which knows only the routes."""

from typing import Any

from fastapi import FastAPI

from app.problems import documented
from app.security.scopes import needed_scope

_REFUSALS = documented(400, 401, 403, 408, 413, 415, 429, 503)
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "A key from `breakline keys`."},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}


def document_gate(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document.setdefault("components", {})["securitySchemes"] = _SCHEMES
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                if scope := needed_scope(method.upper(), path):
                    operation["security"] = [{scheme: []} for scheme in _SCHEMES]
                    operation["x-scope"] = scope
                    for status, response in _REFUSALS.items():
                        operation["responses"].setdefault(str(status), response)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
