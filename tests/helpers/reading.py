from hotscan.analyses.scan.preparation import prepare
from hotscan.messages.notes import Notes
from hotscan.read.events import read_events
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings


def read(source, **options):
    """The events that a scan would use, and what it would say about them."""
    notes = Notes()
    return read_events(source, parse_options(Settings, options), notes), notes


def study_of(source, **options):
    settings = parse_options(Settings, options)
    return prepare(read_events(source, settings, Notes()), settings, Notes()), settings
