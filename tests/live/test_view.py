import contextlib
import html
import json
import math
import os
import pty
import re
import signal
import socket
import threading
import time
import tty
from urllib.parse import urlsplit

import numpy as np
import pytest
from matplotlib.image import imread

from pytracker import InputError, Survey
from pytracker.live import view as limits
from pytracker.live.view import CLIENTS, Scene, View
from pytracker.values.results import Result
from tests import walks
from tests.cli.test_live import started, until
from tests.live.outputs import FLAT, chromium, fetch, heard, row
from tests.walks import SURVEY

OK, REJECTED, SKIPPED = Result.OK, Result.REJECTED, Result.SKIPPED


@pytest.fixture
def view():
    with contextlib.closing(View("127.0.0.1", 0)) as served:
        yield served


def items(page):
    return [
        [html.unescape(text) for text in re.findall(r">([^<]+)</", item)]
        for item in re.findall(r"(?s)<li>.*?</li>", page)
    ]


def test_chromium_shows_a_level_fix_and_then_an_unplug(tmp_path):
    """The command itself, with a kit under a ceiling that walks a straight line."""
    device, port = pty.openpty()
    tty.setraw(port)
    walking, places = threading.Event(), []

    def kit():
        start = time.monotonic()
        while not walking.wait(0.05):
            places.append([1 + (time.monotonic() - start) / 5, 2, 1])
            ranges = np.linalg.norm(SURVEY.positions - places[-1], axis=1)
            os.write(device, f"{walks.lec(0, ranges)}\r\n".encode())

    def tags():
        return json.loads(fetch(url)[1])["tags"]

    words = ["--serial", os.ttyname(port), "--reconnect", "--view", "-o", tmp_path / "track.csv"]
    with started("track", *words) as process:
        url = re.search(r"http\S+", process.stderr.readline().decode())[0]
        (thread := threading.Thread(target=kit, daemon=True)).start()
        until(lambda: tags() and tags()[0]["level"] and tags()[0]["radius"] < 0.5)
        page = chromium(url, tmp_path)
        _, detail, status = items(page)[0]
        assert status == "height unsure"
        assert re.match(r"[\d.]+, (1\.9|2\.0)\d ± 0\.\d\d m", detail)
        assert "give --height or --side" in page
        walking.set()
        thread.join()
        os.close(device)
        until(lambda: tags()[0]["status"] == "lost")
        page = chromium(url, tmp_path)
        _, detail, status = items(page)[0]
        assert status == "lost"
        assert float(re.match(r"last measured at ([\d.]+)", detail)[1]) == pytest.approx(
            places[-1][0], abs=0.3
        )
        assert max(x for x, _ in filter(None, tags()[0]["trail"])) < places[-1][0] + 0.3
        assert re.search(r'id="state"[^>]*251, 113, 133[^>]*>device gone<', page)
        process.send_signal(signal.SIGINT)
        assert b"give --height or --side" in process.stderr.read()
    os.close(port)


def test_chromium_draws_the_tags_and_shows_names_as_text(view, tmp_path):
    tag, anchor = "<img src=x onerror=document.body.remove()>", "</script><b>Ä&amp;"
    survey = Survey(FLAT.positions, [anchor, "B", "C", "D"])
    for step in range(40):
        now = step / 10
        lost = row(now, (1, 1), "lost", radius=math.inf, tag="gone")
        unfixed = row(now, (math.nan, math.nan), "no_fix", radius=math.nan, tag="new")
        learnt = {"scale": 1.0123, "common_offset": 0.25}
        moving = row(now, (step / 5, 3), tag=tag)._replace(learnt=learnt)
        view.write(survey, [moving, lost, unfixed])
        view.heard(heard([0, 1]), [OK, REJECTED])
    picture = tmp_path / "page.png"
    page = chromium(view.url, tmp_path, f"--screenshot={picture}", "--window-size=900,600")
    assert items(page) == [
        [tag, "7.80, 3.00 ± 0.30 m   0.0 m/s\nlearnt: scale 1.012, offset 0.25 m", "tracking"],
        ["gone", "last measured at 1.00, 1.00 m", "lost"],
        ["new", "no position yet", "no fix"],
        [anchor, "0 % rejected", "good"],
        ["B", "100 % rejected", "poor"],
        ["C", "unheard"],
        ["D", "unheard"],
    ]
    red, _, blue = np.moveaxis(imread(picture)[:, :600, :3], 2, 0)
    assert (blue - red > 0.25).sum(axis=1).max() > 200  # the first tag's level trail


def test_the_server_is_read_only_and_answers_only_to_its_own_name(view):
    assert fetch(view.url, "/")[0] == fetch(view.url, Host="localhost:9")[0] == 200
    assert fetch(view.url, Host="localhost.example")[0] == 403
    assert fetch(view.url, "/../server.py")[0] == 404
    assert fetch(view.url, method="POST")[0] == 501
    with pytest.raises(InputError, match="cannot serve the view"):
        View("127.0.0.1", urlsplit(view.url).port)


def test_stalled_and_vanished_browsers_hold_up_nothing(view, capsys):
    address = ("127.0.0.1", urlsplit(view.url).port)
    with socket.create_connection(address) as stalled:
        stalled.sendall(b"GET /scene.json HT")
        for step in range(2 * CLIENTS):
            with socket.create_connection(address) as vanished:
                vanished.sendall(b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")
            view.write(FLAT, [row(step, (step, 0))])
            assert json.loads(fetch(view.url)[1])["tags"][0]["position"] == [step, 0]
    assert capsys.readouterr().err == ""


def test_an_anchor_is_silent_by_the_measure_of_its_own_rate():
    scene = Scene()
    for now in range(80):
        scene.write(FLAT, [row(now, (1, 1))])
        scene.heard(heard([0, 1, 3]), [OK, OK if now < 70 else SKIPPED, SKIPPED])
        if now % 30 == 0:
            scene.heard(heard([2], [0]), [OK])
    health = [anchor["health"] for anchor in scene.snapshot()["anchors"]]
    assert health == ["good", "silent", "good", "unheard"]


def test_trails_are_bounded_and_tags_that_have_gone_are_dropped():
    scene = Scene()
    for step in range(1000):
        now = step / 10
        scene.write(FLAT, [row(now, (step, 0), tag="stays"), row(now, (0, 0), tag=str(step))])
    tags = scene.snapshot()["tags"]
    assert len(tags) <= 10 * (limits.FORGET + 1) + 1
    assert tags[0]["trail"][-1] == [999, 0]
    assert len(tags[0]["trail"]) * len(tags) <= limits.ALL_TRAILS
    for step in range(1000, 1200):
        scene.write(FLAT, [row(step / 10, (step, 0), tag="stays")])
    assert [len(tag["trail"]) for tag in scene.snapshot()["tags"]] == [limits.TRAIL]
