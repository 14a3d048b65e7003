"""The flags for odometry, and what they load."""

import argparse
from collections.abc import Mapping

from pytracker.cli import inputs
from pytracker.logs.site.odometry_file import read_odometry
from pytracker.values.errors import InputError
from pytracker.values.log import Log, only_log
from pytracker.values.odometry import Odometry, check_overlap


def add_odometry(parser: argparse.ArgumentParser) -> None:
    """--odometry and its topic."""
    text = "time,forward,turn: a wheeled robot's own m/s and rad/s, on the log's clock"
    parser.add_argument("--odometry", metavar="FILE", help=text)
    topic = "the odometry's topic in a bag, or its sheet in a workbook"
    parser.add_argument("--odometry-topic", metavar="NAME", help=topic)


def load_odometry(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> Odometry | None:
    """The odometry of the one tag, if a file was given."""
    if arguments.odometry is None:
        if arguments.odometry_topic is not None:
            raise InputError("--odometry-topic needs --odometry, which may name the log's own file")
        return None
    log = only_log(logs, "odometry")
    reading = {"decimal": arguments.decimal, "encoding": arguments.encoding}
    odometry = read_odometry(arguments.odometry, log, topic=arguments.odometry_topic, **reading)
    with inputs.blaming(arguments.odometry):
        check_overlap(log, odometry)
    return odometry
