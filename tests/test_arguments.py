"""A file name, or the wrong object, in place of one of our values is named as such."""

import pytest

import pytracker
from pytracker import Settings, firmware, plot, simulate
from tests.scenes import ROOM
from tests.walks import LOG, TRUTH

TAKE_PATHS = (pytracker.track, pytracker.smooth, pytracker.rmse)
CALLS = [
    (pytracker.track, {"log": LOG, "settings": None}),
    (pytracker.smooth, {"log": LOG, "settings": None}),
    (pytracker.choose_settings, {"log": LOG, "base": None}),
    (pytracker.tune, {"log": LOG, "truth": None, "base": None}),
    (pytracker.compare, {"log": LOG, "truth": TRUTH, "base": None}),
    (pytracker.rmse, {"track": pytracker.track(LOG, Settings()), "truth": TRUTH}),
    (lambda settings: pytracker.write_settings("out", settings), {"settings": None}),
    (lambda log: pytracker.write_log("out", log), {"log": None}),
    (lambda survey: pytracker.write_survey("out", survey), {"survey": None}),
    (lambda truth: pytracker.write_truth("out", truth), {"truth": None}),
    (simulate.measure, {"anchors": LOG.survey, "truth": TRUTH, "noise": None}),
    (simulate.monte_carlo, {"anchors": LOG.survey, "truth": TRUTH, "method": Settings()}),
    (simulate.accuracy_map, {"anchors": ROOM, "settings": None}),
    (lambda settings: firmware.export("out", ROOM, settings), {"settings": None}),
    (lambda vectors: firmware.verify(vectors, "out"), {"vectors": None}),
    (lambda accuracy: plot.accuracy_map("out.png", accuracy), {"accuracy": None}),
]


@pytest.mark.parametrize(("call", "sound"), CALLS)
def test_the_argument_is_named(call, sound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in sound:
        with pytest.raises(TypeError, match=f"^{name} must"):
            call(**sound | {name: 5 if call in TAKE_PATHS else "file.csv"})
    assert not list(tmp_path.iterdir())
