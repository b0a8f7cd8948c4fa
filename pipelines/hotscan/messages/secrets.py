"""Keep the tokens and passwords in URLs out of everything that hotscan says or writes."""

import re
from urllib.parse import quote, quote_plus, unquote, unquote_plus

HIDDEN = "***"
# The parameters by which portals are queried. Any other may be a credential.
HARMLESS = re.compile(
    r"\$[a-z]+|where|outFields|outSR|orderByFields|result[A-Z]\w+|f|format|resource_id|id|limit|offset|sort|filters|q"
)
URL = re.compile(r"(?P<scheme>\b[a-z][a-z0-9+]*://)(?:[^\s?]*@)?(?P<place>[^\s?#]*)(?:[?#]\S*[^\s.,)'\"])?", re.I)
SHORTEST_TOKEN = 6
SHORTEST = 4  # characters of a secret that is looked for in other text

_secrets: set[str] = set()  # a server or a library may quote one anywhere in its own message


def remember(secret: str) -> None:
    if len(secret) >= SHORTEST:
        _secrets.update({secret, unquote(secret), quote(unquote(secret), safe=""), quote_plus(unquote_plus(secret))})


def remember_those_of(url: str) -> None:
    login = _parts(url)[1]
    remember(login.partition(":")[2])
    for name, value in re.findall(r"[?&;]([^=&;?]+)=([^&;#]*)", url):
        if not HARMLESS.fullmatch(unquote(name)) and len(value) >= SHORTEST_TOKEN:
            remember(value)


def public(text: str) -> str:
    """A URL without its login and its query. Any other text stays as it is."""
    if "://" not in text:
        return text
    scheme, _, place = _parts(text)
    return _without_secrets(f"{scheme}://{place}")


def masked(text: str) -> str:
    """A URL with stars for whatever may be a credential, so that it can be shown in a command."""
    if "://" not in text:
        return text
    login = _parts(text)[1]
    if login and "${" not in login:
        text = text.replace(f"{login}@", f"{HIDDEN}@", 1)
    return re.sub(
        r"([?&;])([^=&;?]+)=(?!\$\{)[^&;#]*",
        lambda one: one[0] if HARMLESS.fullmatch(unquote(one[2])) else f"{one[1]}{one[2]}={HIDDEN}",
        text,
    )


def name_of(url: str) -> str:
    """Its last part, as for a file."""
    return unquote(public(url).rstrip("/").rpartition("/")[2])


def redacted(message: str) -> str:
    return _without_secrets(URL.sub(r"\g<scheme>\g<place>", message))


def _without_secrets(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = re.sub(rf"(?<![A-Za-z0-9]){re.escape(secret)}(?![A-Za-z0-9])", HIDDEN, text)
    return text


def _parts(url: str) -> tuple[str, str, str]:
    """The scheme, the login and the place. A password may hold any character, though it ought to be escaped."""
    scheme, _, rest = url.partition("://")
    login = re.match(r"[^/?@:]*:(?!\d+(?:[/?]|$))[^@]*@(?:[^/?]*@)?|[^/?]*@", rest)
    return scheme, login[0][:-1] if login else "", re.split("[?#]", rest[login.end() if login else 0 :])[0]
