from hotscan.notes import Notes
from hotscan.options import parse_options
from hotscan.read.events import read_events
from hotscan.settings import Settings


def read(source, **options):
    """The events that a scan would use, and what it would say about them."""
    notes = Notes()
    return read_events(source, parse_options(Settings, options), notes), notes
