from hotscan.analyses.scan.preparation import prepare
from hotscan.messages.notes import Notes
from hotscan.read.events import read_events
from hotscan.search.combination import Combination
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings


def read(source, **options):
    """The events that a scan would use, and what it would say about them."""
    notes = Notes()
    combination = Combination.of(parse_options(Settings, options))
    return read_events(source, combination.settings, combination.request, notes), notes


def study_of(source, **options):
    """The study, with the shape and the settings that a search takes after it."""
    combination = Combination.of(parse_options(Settings, options))
    return prepare(read(source, **options)[0], combination, Notes()), combination.shape, combination.settings
