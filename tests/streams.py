"""Read chunks as a live run does."""

from pytracker.logs.options import Options
from pytracker.logs.stream import Stream, as_log
from pytracker.logs.text.lines import Text


def stream_log(name, chunks, survey=None, **options):
    """A small log for each round."""
    stream = Stream(Text(name, chunks), survey, Options(**options))
    yield from (as_log([one]) for one in stream)
    stream.report()
