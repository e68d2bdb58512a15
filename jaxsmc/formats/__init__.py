"""Records from files, as they are published and saved, and back to a file of our own."""

from jaxsmc.formats.event_files import is_event_file, is_event_folder
from jaxsmc.formats.native import write_record
from jaxsmc.formats.reading import Reading, ReadingWarning, read, read_record
from jaxsmc.formats.results_reader import read_results
from jaxsmc.formats.sources import EXAMPLES, record_files

__all__ = [
    "EXAMPLES",
    "Reading",
    "ReadingWarning",
    "is_event_file",
    "is_event_folder",
    "read",
    "read_record",
    "read_results",
    "record_files",
    "write_record",
]
