"""pytracker survey"""

import argparse

from pytracker import plot
from pytracker.cli import inputs
from pytracker.cli.console import note, progress_bar
from pytracker.cli.protection import protect_files
from pytracker.logs.site.distances_file import read_distances
from pytracker.logs.writing.writers import write_surveyed
from pytracker.plot import canvas
from pytracker.surveying.anchors import survey_anchors
from pytracker.values.errors import InputError
from pytracker.values.geometry import METRES
from pytracker.values.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "a walk around the site; --anchors then gives rough positions")
    between = "distances between anchors: anchor,other,distance, or a square table"
    parser.add_argument("--distances", metavar="FILE", help=between)
    unit = "the distances' unit; it overrides the header"
    parser.add_argument("--distance-unit", choices=METRES, help=unit)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="the survey to write")
    parser.add_argument("--plot", metavar="FILE", help="draw it, as .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.log or arguments.distances):
        raise InputError("give the LOG of a walk with rough --anchors, or --distances, or both")
    protect_files(arguments)
    if arguments.plot:
        canvas.check(arguments.plot)
    settings, distances = inputs.load_settings(arguments), None
    if arguments.distances:
        reading = {"decimal": arguments.decimal, "encoding": arguments.encoding}
        unit = arguments.distance_unit or (None if arguments.log else arguments.range_unit)
        distances = read_distances(arguments.distances, unit=unit, **reading)
    source = inputs.load_source(arguments, besides="range_unit")
    log, rough = (source, None) if isinstance(source, Log) else (None, source)
    with inputs.blaming(*arguments.log[:1], arguments.distances), progress_bar("surveying") as bar:
        found = survey_anchors(
            log, distances=distances, rough=rough, settings=settings, progress=bar
        )
    write_surveyed(arguments.output, found.survey, found.sigma)
    if arguments.plot:
        plot.survey(arguments.plot, found)
    note(f"wrote {arguments.output}: {found.summary}", *found.notes)
    return 0
