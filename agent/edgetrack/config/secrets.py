"""Passwords and tokens: from their own key, a file or the environment."""

import os
from typing import Protocol

from edgetrack.config.text import read_text
from edgetrack.errors import ConfigError
from edgetrack.logs import hide

MAX_SECRET_BYTES = 4096


class HasPassword(Protocol):
    @property
    def password(self) -> str | None: ...
    @property
    def password_file(self) -> str | None: ...
    @property
    def password_env(self) -> str | None: ...


def read_password(settings: HasPassword) -> str | None:
    return read_secret("password", settings.password, settings.password_file, settings.password_env)


def read_secret(key: str, value: str | None, file: str | None, variable: str | None) -> str | None:
    """The secret given as `key`, `key`_file or `key`_env; None if there is none. It is kept out of the log."""
    if sum(given is not None for given in (value, file, variable)) > 1:
        raise ConfigError(f"give only one of {key}, {key}_file and {key}_env")
    if file is not None:
        value = read_text(file, f"the {key} file", MAX_SECRET_BYTES).rstrip("\n")
    elif variable is not None and (value := os.environ.get(variable)) is None:
        raise ConfigError(f"{key}_env names the environment variable {variable}, which is not set; set it")
    hide(value)
    return value
