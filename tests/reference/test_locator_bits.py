"""The C locator against its NumPy twin."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pytracker
from pytracker import Locator, Settings, reference, simulate
from pytracker.reference.locator import calibration, init, poll
from pytracker.reference.refresh import refresh
from pytracker.reference.status import estimate
from pytracker.reference.update import update
from pytracker.values.setup import c_setup
from tests import hostile
from tests.scenes import BOX, CEILING, ROOM, changed, circling
from tests.support import ALL_RECORDINGS, DTYPES, assert_same_bits, read_recording


def assert_twins(log, chosen, dtype):
    ours, twin = (run(log, chosen, dtype=dtype) for run in (pytracker.track, reference.track))
    for field in dataclasses.fields(ours)[:7]:  # the arrays, without those for odometry
        assert_same_bits(getattr(ours, field.name), getattr(twin, field.name))
    assert np.isfinite(ours.position[-1]).all()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ALL_RECORDINGS)
def test_recordings_give_the_same_bits(name, dtype):
    log, _ = read_recording(name)
    assert_twins(log, pytracker.choose_settings(log, Settings()), dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("round_robin", [False, True])
@pytest.mark.parametrize("kind", ["range", "tdoa", "arrival"])
@pytest.mark.parametrize(
    ("anchors", "height"),
    [(np.add(ROOM, [5e5, 5e6]), None), (BOX, None), (CEILING, 1)],
    ids=["map", "box", "height"],
)
def test_every_kind_and_shape_gives_the_same_bits(anchors, height, kind, round_robin, dtype):
    centre = np.add(anchors[0], [4, 3]) if len(anchors[0]) == 2 else (4, 3, 1)
    noise = simulate.Noise(spike_rate=0.03, dropout=0.05)
    options = {"kind": kind, "round_robin": round_robin, "clock": (0.01, 2e-5), "speed": 343}
    log = simulate.measure(anchors, circling(12, 20, centre), noise, **options)
    log = changed(log, time=log.time + 5000 * (log.time > 8), weight=1 + log.anchor / 8)
    assert_twins(log, Settings(height=height, speed=343), dtype)


def call_c(locator, stamp, batch):
    """Through the shortest function that fits, so that every fast path is compared."""
    c, core = locator._c, locator._locator
    plain = locator._settings.kind != "tdoa" and all(m.weight == 1 for m in batch)
    if plain and len(batch) == 1 and stamp % 3:
        return c.lib.pt_locator_range(core, stamp, batch[0].anchor, float(batch[0].value)), None
    if plain and [m.anchor for m in batch] == list(range(len(locator._survey))) and stamp % 3:
        return c.lib.pt_locator_round(core, stamp, [float(m.value) for m in batch]), None
    rows = [(float(m.value), float(m.weight), m.anchor, m.reference) for m in batch]
    array = c.ffi.new("pt_measurement[]", rows)
    return c.lib.pt_locator_update(core, stamp, array, len(rows)), [m.result for m in array]


@pytest.mark.parametrize("dtype", DTYPES)
@settings(max_examples=250)
@given(data=st.data())
def test_hostile_sequences_give_the_same_bits_and_never_a_nan(dtype, data):
    survey, chosen, calls = data.draw(hostile.sequences(dtype))
    locator, twin = Locator(survey, chosen, dtype=dtype), init(c_setup(survey, chosen), dtype)
    c, numbers = locator._c, np.empty(8, dtype)
    for step, (stamp, batch) in enumerate(calls):
        result, each = call_c(locator, stamp, batch)
        twin_result, twin_each = update(twin, stamp, batch)
        assert result == twin_result
        assert each in (None, twin_each)
        if step % 7:  # firmware may be too busy to refresh
            assert c.lib.pt_locator_refresh(locator._locator) == refresh(twin)
        reads = [(c.lib.pt_locator_estimate, estimate, ahead) for ahead in (0, 10**6)]
        reads += [(c.lib.pt_locator_poll, poll, 2**30 + 5)] * (step == 30)
        for read, twin_read, ahead in reads:
            time = (stamp + ahead) % 2**32
            status = read(locator._locator, time, c.pointer(numbers, "pt_estimate"))
            twin_status, twin_numbers = twin_read(twin, time)
            assert status == twin_status
            assert_same_bits(numbers, np.array(twin_numbers))
            assert np.isfinite(numbers[:6]).all()
    assert list(locator.calibration.values()) == calibration(twin)
    assert locator.skipped == twin.skipped
    assert list(locator.rejected.values()) == [link.rejected for link in twin.links]


def test_the_twin_runs_without_the_extension():
    program = """if True:
        import sys
        from pytracker import Settings, reference, simulate
        from tests.scenes import ROOM, circling
        reference.track(simulate.measure(ROOM, circling(2)), Settings())
        sys.exit(any(name.endswith(("._c32", "._c64", "cffi_backend")) for name in sys.modules))"""
    subprocess.run([sys.executable, "-c", program], check=True)
