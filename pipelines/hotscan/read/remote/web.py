"""Ask a web server, with patience but not for ever."""

import email.utils
import io
import json
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from hotscan import __version__
from hotscan.messages.errors import InputError
from hotscan.messages.notes import log
from hotscan.messages.secrets import name_of
from hotscan.read.table import require_size

TIMEOUT = (20, 120)  # seconds to connect, and between two pieces of a reply
ATTEMPTS = 5
FIRST_PAUSE = 0.5  # seconds; each is twice the one before
LONGEST_PAUSE = 300
PASSING = {408, 429, 500, 502, 503, 504}  # statuses after which another attempt may succeed


class Refused(InputError):
    """The server understood, and will not answer this request."""


class _Passing(Exception):
    def __init__(self, reason: str, pause: float = 0) -> None:
        super().__init__(reason)
        self.pause = pause


class Server:
    """One URL, whose parameters a portal's client may change."""

    def __init__(self, url: str) -> None:
        import requests

        self.url = url
        self.name = name_of(url)
        self.address, _, query = url.partition("?")
        self.parameters = dict(parse_qsl(query))
        self.session = requests.Session()
        self.session.headers["User-Agent"] = f"hotscan/{__version__}"

    @property
    def path(self) -> str:
        return urlsplit(self.url).path

    def serves_ranges(self) -> bool:
        with suppress(OSError):
            reply = self.session.head(self.url, timeout=TIMEOUT, allow_redirects=True)
            return reply.headers.get("Accept-Ranges") == "bytes"
        return False

    def get(self, parameters: Mapping[str, Any] | None = None, address: str | None = None) -> bytes:
        """Without `parameters`, the URL as it was given: a signed one allows no change."""
        url = self.url if parameters is None else address or self.address
        attempt = 1
        while True:
            try:
                return self._attempt(url, parameters)
            except _Passing as error:
                pause = max(error.pause, FIRST_PAUSE * 2 ** (attempt - 1))
                if attempt == ATTEMPTS or pause > LONGEST_PAUSE:
                    wish = f", and it asks for a pause of {error.pause:,.0f} s" if error.pause else ""
                    raise InputError(
                        f"Cannot get {self.name}: {error}{wish}. Check the URL, or run again later."
                    ) from None
                log.info("Asking for %s again in %g s: %s.", self.name, pause, error)
            time.sleep(pause)
            attempt += 1

    def get_json(self, parameters: Mapping[str, Any], address: str | None = None) -> Any:
        try:
            return json.loads(self.get(parameters, address))
        except (json.JSONDecodeError, UnicodeError):
            raise Refused(f"The reply for {self.name} is not JSON. Check the URL, and any token.") from None

    def _attempt(self, url: str, parameters: Mapping[str, Any] | None) -> bytes:
        """The library's own messages quote the URL, so none is passed on."""
        from requests import exceptions

        content = io.BytesIO()
        try:
            with self.session.get(url, params=parameters, timeout=TIMEOUT, stream=True) as reply:
                for piece in reply.iter_content(2**20):
                    content.write(piece)
                    require_size(self.name, size=content.tell())
        except exceptions.SSLError:
            raise InputError(
                f"The server of {self.name} has no certificate that this machine trusts. Name its authority's "
                "file in REQUESTS_CA_BUNDLE."
            ) from None
        except exceptions.Timeout:
            raise _Passing("the server did not answer in time") from None
        except (exceptions.ConnectionError, exceptions.ChunkedEncodingError, exceptions.ContentDecodingError):
            raise _Passing("the connection failed or was cut") from None
        except exceptions.RequestException as error:
            raise InputError(f"Cannot get {self.name} ({type(error).__name__}). Check the URL.") from None
        body = content.getvalue()
        status, words = _status(reply.status_code, body)
        if status in PASSING:
            raise _Passing(f"the server answered {status}", _pause(reply.headers.get("Retry-After", "")))
        if status >= 400:
            raise Refused(f"The server refused {self.name} with {status}{words}. Check the URL, and any token.")
        return body


def _status(status: int, body: bytes) -> tuple[int, str]:
    """With the server's own words. ArcGIS answers 200, and puts the true status in the body."""
    if status >= 400 or re.match(rb'\s*\{\s*"error"', body):
        with suppress(ValueError, TypeError, KeyError, AttributeError):
            reply = json.loads(body)
            error = reply["error"] if isinstance(reply.get("error"), dict) else reply
            code = status if status >= 400 else error.get("code", 400)
            words = re.sub(r"\?\S+", "", str(error.get("message", "")))  # less any query that it quotes
            return (code if 400 <= code < 600 else 400), f" ({words})" if words else ""
    return status, ""


def _pause(retry_after: str) -> float:
    """The header holds seconds or a date."""
    with suppress(ValueError):
        if retry_after.strip().isdecimal():
            return float(retry_after)
        return max(email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return 0
