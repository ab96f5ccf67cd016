"""Errors that a user can mend. Each is a sentence with the cause and the mend; the command line prints it as it is."""

import re

# Greedy up to the last @, because a password typed into a URL may hold @, / or # itself.
# It may hold spaces too, unless it reads as a port or would take in another URL.
_URL_PASSWORD = re.compile(r"(?<=://)([^:/\s]*):(?:(?!\d+\b)(?:(?!://).)*@|\S*@)")
_QUERY_SECRET = re.compile(r"(?i)([?&;_/][a-z]*?(?:pass[a-z]*|pas|pwd?|psw|token|key|auth|secret)=)[^&\s'\"]*")
_LONGEST_SENTENCE, _KEPT_AT_EACH_END = 1200, 200


class EdgetrackError(Exception):
    """Something failed while running."""

    exit_status = 1

    def __init__(self, sentence: str = "") -> None:
        super().__init__(_shortened(sentence))


class ConfigError(EdgetrackError):
    """The arguments or the configuration are wrong; trying again will not help."""

    exit_status = 2


class SourceError(EdgetrackError):
    """A camera or stream cannot be read now; it may come back."""


def _shortened(sentence: str) -> str:
    """A sentence may quote what it refuses, which may be of any length. The cause and the mend stand at its ends."""
    if len(sentence) <= _LONGEST_SENTENCE:
        return sentence
    sentence = without_passwords(sentence)  # Cut in two, a URL would no longer be known for one.
    return f"{sentence[:_KEPT_AT_EACH_END]} ... {sentence[-_KEPT_AT_EACH_END:]}"


def without_passwords(text: str) -> str:
    """`text` with the secrets in any URL starred out."""
    return _QUERY_SECRET.sub(r"\1***", _URL_PASSWORD.sub(r"\1:***@", text))
