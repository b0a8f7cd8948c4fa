"""${NAME} in a URL stands for an environment variable, so that no config or command line need hold a credential."""

import os
import re
from urllib.parse import quote

from hotscan.messages.errors import InputError
from hotscan.messages.secrets import remember, remember_those_of

SENSITIVE = re.compile("token|secret|pass|pwd|key|auth|cred|sig", re.IGNORECASE)
VARIABLE = re.compile(r"\$\{(\w+)\}")


def expanded(source: str) -> str:
    """A variable at the start is a whole address. Any other is one value, and is escaped as a URL needs it."""

    def value(variable: re.Match[str]) -> str:
        name = variable[1]
        if not os.environ.get(name):
            raise InputError(f"The source needs the environment variable {name}, which is not set. Set it.")
        if SENSITIVE.search(name):
            remember(os.environ[name])
        return quote(os.environ[name], safe="") if variable.start() else os.environ[name]

    if "://" in source or source.startswith("${"):
        source = VARIABLE.sub(value, source)
        remember_those_of(source)
    return source
