"""pytracker track, given a pipe or a port."""

import argparse
import codecs
import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TextIO

from pytracker.cli import inputs, outputs
from pytracker.cli.console import note
from pytracker.live import ports
from pytracker.live.following import Follower
from pytracker.live.sinks import Sink, Subject
from pytracker.live.text import TextSink
from pytracker.live.watch import SilenceWatch, SurveyWatch
from pytracker.logs.options import Options
from pytracker.logs.stream import Stream
from pytracker.logs.text.lines import Text, shown
from pytracker.logs.writing.output import GrowingFile
from pytracker.tracking.summary import Summary, described, learnt_lines
from pytracker.values.errors import InputError
from pytracker.values.geometry import own_offsets

BAUD = 115200
ROLL_CALL = 2.0  # s for a second tag to show, before a header is written without a tag column
_ENDINGS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of a stream."""
    group = parser.add_argument_group("live")
    port = "read a device, in place of LOG: a port, or a URL such as socket://host:port"
    group.add_argument("--serial", metavar="PORT", help=port)
    group.add_argument("--baud", type=int, help=f"the port's baud rate (default {BAUD})")
    send = r"start a device that gives no ranges; CR LF is added, unless it has escapes such as \r"
    group.add_argument("--send", metavar="TEXT", action="append", help=send)
    group.add_argument("--reconnect", action="store_true", help="wait for an unplugged device")
    group.add_argument("--record", metavar="FILE", help="keep the lines, with their arrival times")


def _command(text: str) -> bytes:
    try:
        raw = text.encode(errors="surrogateescape")
        meant = codecs.decode(raw, "unicode_escape").encode("latin-1")
    except UnicodeError:
        raise InputError(rf"--send {shown(text)}: the escapes are \r, \n, \\ and \xNN") from None
    return meant if "\\" in text or text.endswith(("\r", "\n")) else meant + b"\r\n"


def _start(arguments: argparse.Namespace) -> ports.Start:
    if arguments.send:
        return ports.Start([_command(text) for text in arguments.send])
    return ports.STARTS.get(arguments.format, ports.Start())


def _advice(arguments: argparse.Namespace) -> str:
    if not arguments.serial:
        return "the program that feeds it may be holding its output back"
    if _start(arguments).commands:
        return "the device has not answered its start; check the port, its power and --baud"
    return "check the port and its power. --format dwm1001-lec starts a DWM1001, and --send others"


@contextlib.contextmanager
def _deferring_signals() -> Iterator[list[int]]:
    """List a signal, and obey it after the block, so that no row is cut. A second acts at once."""
    caught: list[int] = []
    main = threading.current_thread() is threading.main_thread()
    before = {n: signal.getsignal(n) for n in _ENDINGS if main}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def catch(number: int, _frame: object) -> None:
        caught.append(number)
        restore()

    for number, handler in before.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, catch)
    try:
        yield caught
    finally:
        restore()
    if caught:
        signal.raise_signal(caught[0])
        raise SystemExit(128 + caught[0])  # a container's first process is spared the default


class _Hints(Sink):
    """Says at once what the summary would say only at the end."""

    def notice(self, subject: Subject, text: str) -> None:
        if subject == "height" and text:
            note(text)


def _open_port(
    arguments: argparse.Namespace, heard: Callable[[], int], stack: contextlib.ExitStack
) -> ports.Port:
    if not arguments.serial:
        return ports.Pipe(0)
    start, again = _start(arguments), arguments.reconnect
    port = ports.SerialPort(
        arguments.serial, BAUD if arguments.baud is None else arguments.baud, start, again, heard
    )
    return stack.enter_context(contextlib.closing(port))


def _follow(arguments: argparse.Namespace, caught: list[int], stack: contextlib.ExitStack) -> None:
    name, options = arguments.serial or "standard input", Options(**inputs.options(arguments))
    settings, survey = inputs.load_settings(arguments), inputs.load_survey(arguments)
    if survey:
        with inputs.blaming(arguments.settings):
            own_offsets(survey, settings)
    file: TextIO = sys.stdout
    if arguments.output:
        file = stack.enter_context(GrowingFile(arguments.output).as_text())
    keep = stack.enter_context(GrowingFile(arguments.record)).write if arguments.record else None
    summary = Summary(settings)
    text = TextSink(
        file, arguments.emit, _tagged(arguments), arguments.wall_clock, arguments.precision
    )
    sinks: list[Sink] = [summary] if arguments.emit == "nmea" else [summary, text]
    sinks += [_Hints(), *outputs.open_sinks(arguments, file)]
    follower = Follower(
        lambda _: settings,
        sinks,
        every=arguments.every,
        dtype=arguments.precision,
        check=SurveyWatch(settings),
    )
    stack.callback(follower.close)
    port = _open_port(arguments, lambda: stream.resolver.heard, stack)
    first = math.inf
    watch = SilenceWatch(name, options, _advice(arguments), time.monotonic())

    def between(chunk: bytes) -> bool:
        now = time.monotonic()
        follower.notice("device", f"{name} has gone: check its cable" if port.gone else "")
        follower.tick(now)
        if now > first + ROLL_CALL:
            text.release()
        if (said := watch.notes(chunk, stream, now)) or stream.resolver.heard:
            note(*said)  # and any warnings
        return bool(caught)

    lines = Text(name, ports.chunks(port, between), options.encoding, keep)
    lines.arrivals.direct = bool(arguments.serial)
    stream: Stream = Stream(lines, survey, options)
    try:
        with contextlib.suppress(InterruptedError):
            for one in stream:
                follower.take(one, time.monotonic())
                if first == math.inf:
                    first = time.monotonic()
                    advice = "" if arguments.settings else "; pytracker tune finds better ones"
                    note(f"live, with {described(settings)}{advice}")
    finally:
        follower.finish(time.monotonic())
    stream.report()
    note(*summary.lines(), *learnt_lines(follower.learnt()))


def _tagged(arguments: argparse.Namespace) -> bool | None:
    """Whether rows name their tag, or None if the stream is to decide."""
    return True if arguments.tag_column else None if arguments.tag is None else False


def run(arguments: argparse.Namespace) -> None:
    """Track until the stream ends, or a signal comes."""
    if arguments.plot or arguments.truth or arguments.smooth or arguments.speed:
        raise InputError(
            "--plot, --truth, --smooth and --speed need a whole log: "
            "save the capture to a file first, with --record"
        )
    if arguments.odometry is not None or arguments.odometry_topic is not None:
        raise InputError(
            "--odometry goes with a log in a file, not with a stream: "
            "in a live program, call Locator.move or pt_odometer_move"
        )
    with _deferring_signals() as caught, contextlib.ExitStack() as stack:
        _follow(arguments, caught, stack)
