"""The settings of the set-up page: where it listens, and the token that guards it beyond this box."""

import os

from edgetrack.config.camera import Settings
from edgetrack.config.mqtt import Address, _host_and_port
from edgetrack.config.secrets import read_secret
from edgetrack.errors import ConfigError

# Nothing limits the rate of guesses, so the token itself must be out of their reach.
MIN_TOKEN_CHARACTERS = 16
MAX_TOKEN_CHARACTERS = 512
# Read when no token key is set, so that `--web` can serve the network with no file and no secret in `ps`.
TOKEN_VARIABLE = "EDGETRACK_WEB_TOKEN"
_MAKE_ONE = "`python3 -c 'import secrets; print(secrets.token_urlsafe())'` makes one"


class WebConfig(Settings, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:8080"  # port 0: any free one
    token: str | None = None
    token_file: str | None = None
    token_env: str | None = None
    allowed_hosts: tuple[str, ...] = ()  # names by which it is reached, besides the box's own: a proxy's, say

    def __post_init__(self) -> None:
        given = sum(key is not None for key in (self.token, self.token_file, self.token_env))
        if given > 1:
            raise ValueError("the token is given twice. Keep one of token, token_file and token_env")
        if not self.is_local and not given and TOKEN_VARIABLE not in os.environ:
            raise ValueError(
                f"other machines could reach the set-up page, and it has no token. Add a token_file to [web], "
                f"or set {TOKEN_VARIABLE} ({_MAKE_ONE}), or listen on 127.0.0.1 with no allowed_hosts"
            )
        if self.token is not None:
            _check_token(self.token)
        for name in self.allowed_hosts:
            if _host_and_port(name, None) != (name.lower(), None) or "*" in name:
                raise ValueError(f'allowed_hosts holds {name!r}. Write bare names, such as "gate.example.com"')

    @property
    def is_local(self) -> bool:
        """Whether only programs on this box can reach the page."""
        return self.address.is_loopback and not self.allowed_hosts

    @property
    def address(self) -> Address:
        host, port = _host_and_port(self.listen, None)
        if not host or port is None:
            raise ValueError(f'"{self.listen}" is not an address for the page. Write HOST:PORT, such as 127.0.0.1:8080')
        return Address(host, port)

    def read_token(self) -> str | None:
        """The token, from wherever it is kept. None means that the page is on loopback and needs no login."""
        if self.token is not None:
            return self.token
        if self.token_file is None and self.token_env is None and self.is_local:
            return None
        variable = None if self.token_file is not None else self.token_env or TOKEN_VARIABLE
        try:
            return _check_token((read_secret("token", None, self.token_file, variable) or "").strip())
        except ValueError as error:
            raise ConfigError(f"{self.token_file or variable}: {error}") from None


def _check_token(token: str) -> str:
    fits_a_header = token.isascii() and token.isprintable() and " " not in token
    if not (fits_a_header and MIN_TOKEN_CHARACTERS <= len(token) <= MAX_TOKEN_CHARACTERS):
        raise ValueError(
            f"the token must be {MIN_TOKEN_CHARACTERS} to {MAX_TOKEN_CHARACTERS} ASCII characters "
            f"with no spaces. {_MAKE_ONE}"
        )
    return token
