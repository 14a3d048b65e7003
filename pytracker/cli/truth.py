"""The flags for the truth, and what they load."""

import argparse
from collections.abc import Mapping

from pytracker.logs.options import CHOICES
from pytracker.logs.site.truth_file import read_truth
from pytracker.values.errors import InputError
from pytracker.values.log import Log, Trajectory, only_log


def add_truth(parser: argparse.ArgumentParser, text: str, required: bool = False) -> None:
    """--truth, its unit and its topic."""
    parser.add_argument("--truth", metavar="FILE", required=required, help=f"time,x,y[,z]: {text}")
    unit = "of the truth's positions; deg is x = longitude, y = latitude"
    parser.add_argument("--truth-unit", choices=CHOICES["anchor_unit"], help=unit)
    topic = "the truth's topic in a bag, or its sheet in a workbook"
    parser.add_argument("--truth-topic", metavar="NAME", help=topic)


def load_truth(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> Trajectory | None:
    """The truth, if a file was given."""
    if arguments.truth is None:
        if arguments.truth_topic is not None:
            raise InputError("--truth-topic needs --truth, which may name the log's own file")
        return None
    log = only_log(logs, "truth")
    reading = {"decimal": arguments.decimal, "encoding": arguments.encoding}
    return read_truth(
        arguments.truth, log, unit=arguments.truth_unit, topic=arguments.truth_topic, **reading
    )
