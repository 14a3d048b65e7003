"""Dispatch to a command, and turn every expected failure into one message."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from pytracker import __version__
from pytracker.cli import bounds
from pytracker.cli.console import held_warnings
from pytracker.values.errors import InputError, MissingExtraError, naming_flags

# Each is a module here, with `add_arguments(parser)` and `run(arguments) -> exit code`.
COMMANDS = {
    "demo": "run the paper's example and a simulated room",
    "track": "turn a log into positions",
    "tune": "calibrate the radios from a log, and write a settings file",
    "survey": "find the anchors from a walk, or from distances between them",
    "compare": "score the locator and other methods on a log with ground truth",
    "simulate": "make a log, or predict the accuracy of an anchor layout",
    "design": "work out gains for the rule, for a ramp or any other motion",
    "export": "write a folder of C for firmware, with a self-test",
    "vectors": "write test vectors for a port",
    "verify": "check a port's output against test vectors",
}


def _with_columns_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the list in `--columns -,time` for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--columns"] and word.startswith(("-,", "-=")):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="pytracker",
        description="Follow a moving optimum with fixed gains, or locate a tag from its ranges.",
    )
    parser.add_argument("--version", action="version", version=f"pytracker {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later would break the scripts that used them.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words and words[0] == name:
            module = importlib.import_module(f"pytracker.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(bounds.joined(_with_columns_joined(words)) or ["--help"])


def main(words: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code: 2 for bad input, 130 for Ctrl-C."""
    try:
        arguments = _parse(sys.argv[1:] if words is None else words)
        with naming_flags(), held_warnings():
            code: int = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, MissingExtraError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "not enough memory for this input"
    except KeyboardInterrupt:
        print("pytracker: interrupted", file=sys.stderr)
        return 130
    print(f"pytracker: {message}", file=sys.stderr)
    return 2
