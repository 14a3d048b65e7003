"""Real processes, on pipes and pseudo-terminals."""

import contextlib
import os
import pty
import select
import signal
import subprocess
import sys
import time
import tty

import numpy as np
import pytest

import pytracker
from pytracker import simulate
from tests import walks
from tests.scenes import ROOM, circling
from tests.streams import stream_log
from tests.support import ROOT
from tests.walks import FORMATS, RANGES, written

PATIENCE = 60  # s, after which something has hung


@contextlib.contextmanager
def started(*words, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    command = [sys.executable, "-m", "pytracker", *map(str, words)]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **pipes,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def next_line(process):
    assert select.select([process.stdout], [], [], PATIENCE)[0]
    return process.stdout.readline().decode()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("name", FORMATS)
def test_a_pipe_gives_what_the_file_gives(cli, name, tmp_path):
    _, _, anchors, options = FORMATS[name]
    (tmp_path / "log").write_text("\n".join(written(name)) + "\n")
    (tmp_path / "s.toml").write_text("version = 1\nheight = 1")
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()] + [
        f"--settings={tmp_path}/s.toml"
    ]
    if anchors:
        pytracker.write_survey(tmp_path / "anchors.csv", anchors)
        flags += [f"--anchors={tmp_path}/anchors.csv"]
    with started("track", "-", *flags) as process:
        piped, _ = process.communicate((tmp_path / "log").read_bytes(), PATIENCE)
    assert piped.decode() == cli("track", tmp_path / "log", *flags)[1]


@pytest.mark.parametrize("flags", [[], ["--no-calibrate"]], ids=["learning", "not"])
def test_a_stream_learns_unless_told_not_to_and_says_what(flags, tmp_path):
    log = simulate.measure(ROOM, circling(), simulate.Noise(bias=0.4))
    pytracker.write_log(tmp_path / "log.csv", log)
    pytracker.write_survey(tmp_path / "anchors.csv", log.survey)
    with started("track", "-", "--anchors", tmp_path / "anchors.csv", *flags) as process:
        rows, notes = process.communicate((tmp_path / "log.csv").read_bytes(), PATIENCE)
    locator = pytracker.Locator(ROOM, pytracker.Settings(learn=not flags))
    assert np.float32(rows.splitlines()[-1].split(b",")[1]) == locator.run(log).position[-1, 0]
    said = "learnt: scale = {scale:.4f}, common_offset = {common_offset:.3f}"
    assert (said.format(**locator.calibration) in notes.decode()) == (not flags)


def test_each_row_comes_as_its_line_arrives_and_ctrl_c_keeps_them():
    with started("track", "-", "--height", 1) as process:
        for step in range(5):
            process.stdin.write(f"{walks.les(step, RANGES[step])}\r\n".encode())
            assert step or next_line(process).startswith("time,x,y,z")
            assert ",1.0," in next_line(process)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert b"5 rows" in process.stderr.read()


def test_a_table_row_comes_without_waiting_for_the_next(tmp_path):
    pytracker.write_survey(tmp_path / "anchors.csv", walks.SURVEY)
    with started("track", "-", "--anchors", tmp_path / "anchors.csv") as process:
        process.stdin.write(b"time,anchor,range\n0.5,1A2B,3\n")
        assert [next_line(process)[:5] for _ in range(2)] == ["time,", "0.5,,"]


@pytest.mark.parametrize("unplugged", [True, False])
def test_a_serial_port_keeps_its_rows_when_it_ends(unplugged, tmp_path):
    device, port = pty.openpty()
    tty.setraw(port)
    output, line = tmp_path / "track.csv", f"{walks.lec(0, RANGES[0])}\r\n".encode()
    with started("track", "--serial", os.ttyname(port), "-o", output) as process:
        # Opening a port empties it, so the device must go on talking.
        until(
            lambda: (
                os.write(device, line) and output.exists() and output.read_text().count("\n") > 20
            )
        )
        os.close(device) if unplugged else process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == (0 if unplugged else 130)
        notes = process.stderr.read().decode()
    assert ("the device has gone" in notes) == unplugged
    assert "Traceback" not in notes
    assert {row.count(",") for row in output.read_text().splitlines()} == {8}
    os.close(port)


def test_a_file_poured_into_a_pipe_needs_its_rate():
    with pytest.raises(pytracker.InputError, match="rate="):
        next(stream_log("pipe", ["\n".join(written("les") * 5).encode()]))


def test_long_work_shows_a_bar_on_a_terminal_and_stops_at_ctrl_c(tmp_path):
    pytracker.write_survey(tmp_path / "anchors.csv", walks.SURVEY)
    screen, terminal = pty.openpty()
    with started(
        "simulate", "--anchors", tmp_path / "anchors.csv", "--runs", 10**9, stderr=terminal
    ) as process:
        assert select.select([screen], [], [], PATIENCE)[0]
        assert b"locator [" in os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    os.close(screen)
    os.close(terminal)


def test_a_reader_that_leaves_causes_no_traceback(tmp_path):
    (tmp_path / "log").write_text("\n".join(written("les") * 50))
    reader, writer = os.pipe()
    os.close(reader)  # before the start, or the rows could all fit in the pipe first
    with started("track", tmp_path / "log", "--rate", 10, stdout=writer) as process:
        os.close(writer)
        assert process.stderr.read() == b""
        assert process.wait(PATIENCE) == 128 + signal.SIGPIPE
