"""pytracker verify"""

import argparse

from pytracker.firmware import read_vectors, verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("vectors", metavar="VECTORS", help="from pytracker vectors, or an export")
    parser.add_argument("output", metavar="OUTPUT", help="what the port printed")
    parser.epilog = "Exits with 0 if every bit matches, 1 if not, and 2 if a file cannot be read."


def run(arguments: argparse.Namespace) -> int:
    verdict = verify(read_vectors(arguments.vectors), arguments.output)
    print(verdict)
    return 0 if verdict else 1
