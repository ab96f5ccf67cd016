"""Who may use the page. Every request passes here first."""

import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import web

from edgetrack.config.web import WebConfig
from edgetrack.logs import hide

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, config: WebConfig) -> None:
        self._token = config.read_token()
        hide(self._token)
        self._local = config.is_local
        self._proxies = {name.lower() for name in config.allowed_hosts}
        self._names = {"localhost", config.address.host, *self._proxies}
        if not self._local:
            own = socket.gethostname().lower()
            self._names |= {own, own.partition(".")[0], own.partition(".")[0] + ".local"}

    def check_site(self, request: web.Request) -> None:
        """Refuse what another site makes a browser send: from its own origin, or by pointing its name at this box."""
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(_name_in(f"//{host}")):
            raise web.HTTPForbidden(text="This box does not go by that name. Use its address, or see allowed_hosts.")
        origin = request.headers.get("Origin")
        ours = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        # A proxy may put our own address in Host, while Origin keeps the name that the browser knows.
        if not ours and _name_in(origin or "") not in self._proxies:
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        # Browsers send no Origin for an <img> or a <script>. A link to the page itself is harmless.
        if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/":
            raise web.HTTPForbidden(text="Requests from other sites are refused.")

    def admits(self, request: web.Request) -> bool:
        if self._token is None:
            return True
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        return scheme.lower() == "bearer" and given.isascii() and hmac.compare_digest(given, self._token)

    def _is_ours(self, name: str) -> bool:
        try:
            # An address cannot be pointed elsewhere, and behind a router's forwarding we do not know our own.
            return ipaddress.ip_address(name).is_loopback or not self._local
        except ValueError:
            return name.removesuffix(".") in self._names


def _name_in(url: str) -> str:
    try:
        return "" if "@" in url else urlsplit(url).hostname or ""
    except ValueError:
        return ""
