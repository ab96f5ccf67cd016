"""The set-up page, `/metrics` and `/healthz`. Importing this package imports aiohttp, so do it only when it is on."""

from edgetrack.web.server import AuditServer, WebServer

__all__ = ["AuditServer", "WebServer"]
