"""A quick pass over TOML text that knows only its strings, comments and brackets."""

import re
from collections.abc import Iterator

from edgetrack import limits
from edgetrack.errors import ConfigError

# A string that is never closed runs to the end of its line, or of the text, so that no part is searched twice.
_TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*+)
      | (?P<word>"{3}(?:[^"\\]|\\.|"(?!""))*+"{0,5} | '{3}(?:[^']|'(?!''))*+'{0,5}
               | "(?:[^"\\\n]|\\[^\n])*+"? | '[^'\n]*+'? | [^\s"'\#.,=\[\]{}]++)
      | [.,=\[\]{}\n]""",
    re.VERBOSE | re.DOTALL,
)


def check_extent(text: str) -> None:
    """Refuse what would keep the parser busy, whose time and memory grow with the square of a key's parts."""
    dots = 0
    for token in _TOKEN.finditer(text):
        dots = dots + 1 if token[0] == "." else dots if token.lastgroup == "word" else 0
        if dots >= limits.MAX_KEY_PARTS:
            fault = f"a key of more than {limits.MAX_KEY_PARTS} dotted parts"
        elif token.lastgroup == "word" and len(token[0]) > limits.MAX_TEXT_LENGTH:
            fault = f"a key or value of more than {limits.MAX_TEXT_LENGTH:,} characters"
        else:
            continue
        line = text.count("\n", 0, token.start()) + 1
        raise ConfigError(f"line {line} has {fault}; mend that line")


def statements(text: str) -> Iterator[str]:
    """Valid TOML, cut at each line end that lies outside any value."""
    start = depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            yield text[start : token.end()]
            start = token.end()
