"""Messages for a console or a log that may lack some of their letters, as Windows' code pages do."""

import codecs
import logging
import sys
import unicodedata

import click

from hotscan.messages.notes import log

SPELLED = {"α": "alpha", "θ": "theta", "≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-", "×": "x", "’": "'"}


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"{'Warning' if record.levelno >= logging.WARNING else 'Note'}: {record.getMessage()}", err=True)


def open_console() -> None:
    log.addHandler(_Handler())
    logging.getLogger("distributed.client").disabled = True  # a lost scheduler gets one message, which is ours
    codecs.register_error("spelled", _spelled)
    for output in filter(None, (sys.stdout, sys.stderr)):  # pythonw has neither
        output.reconfigure(errors="spelled")  # type: ignore[union-attr]


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """A sign in plain letters, a letter without its accent, or else a question mark."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return SPELLED.get(letter, plain or "?"), error.start + 1
