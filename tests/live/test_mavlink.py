import math
import os
import socket
import sys
import threading

import numpy as np
import pytest
from pymavlink.dialects.v20 import common

from pytracker import InputError, Survey
from pytracker.live.mavlink import MavlinkSink
from pytracker.values.errors import MissingExtraError
from pytracker.values.geodesy import Origin
from tests.live.outputs import FLAT, NOON, SOLID, autopilot, received, row


def sent(survey, rows, bearing=None):
    with autopilot() as (port, url):
        sink = MavlinkSink(url, bearing, print)
        sink.write(survey, rows)
        sink.close()
        return received(port)


@pytest.mark.parametrize(("bearing", "north_east"), [(None, (4, 3)), (90, (-3, 4))])
def test_the_frame_is_north_east_down_with_no_attitude(bearing, north_east):
    (message,) = sent(SOLID, [row(0.5, (3, 4, 2), radius=0.375)], bearing)
    assert message.get_type() == "VISION_POSITION_ESTIMATE"
    assert message.usec == NOON * 10**6 + 500_000
    assert (message.x, message.y, message.z) == pytest.approx((*north_east, -2))
    assert all(map(math.isnan, (message.roll, message.pitch, message.yaw)))
    assert sum(message.covariance[:15]) == pytest.approx(0.2**2)
    assert message.covariance[0] == message.covariance[6] == message.covariance[11]
    assert all(1 < message.covariance[k] < math.inf for k in (15, 18, 20))


def test_a_survey_brings_its_own_bearing_and_map_coordinates_keep_their_precision():
    turned = Survey(SOLID.positions, geodetic=Origin(7, 45, bearing=180))
    assert sent(turned, [row(0, (3, 4, 2))])[0].x == pytest.approx(-4)
    far = Survey(SOLID.positions + np.array([500_000, 5_000_000, 0]))
    (message,) = sent(far, [row(0, (500_004.01, 5_000_003.02, 1))])
    assert (message.x, message.y) == pytest.approx((0.02, 0.01), abs=1e-6)


def test_an_unsure_height_leaves_a_level_fix():
    (message,) = sent(
        SOLID, [row(0, (3, 4, 1), "ambiguous", radius=3)._replace(level_radius=0.375)]
    )
    assert (message.x, message.y, message.z) == (4, 3, -1)
    assert message.covariance[0] + message.covariance[6] == pytest.approx(0.2**2)
    assert message.covariance[11] >= 1e4


def test_nothing_is_sent_in_doubt_and_each_new_start_is_a_reset():
    statuses = "no_fix tracking coasting lost tracking ambiguous coasting tracking tracking"
    rows = [row(t, (t, 1), word, velocity=(1, 0)) for t, word in enumerate(statuses.split())]
    messages = sent(FLAT, [*rows, row(9, (9, 5))])
    assert [(m.y, m.reset_counter) for m in messages] == [
        *[(1, 0), (2, 0), (4, 1), (7, 2), (8, 2)],
        (9, 3),  # a jump
    ]


def test_a_flat_track_claims_no_height_but_does_not_blind_ardupilot(capsys):
    with autopilot() as (port, url):
        sink, codec = MavlinkSink(url, 0, print), common.MAVLink(None, 1, 1)
        port.settimeout(60)
        sink.write(FLAT, [row(0, (1, 2))])
        data, sender = port.recvfrom(4096)
        assert codec.parse_buffer(data)[0].covariance[11] >= 1e4
        beat = codec.heartbeat_encode(2, common.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0, 0)
        port.sendto(b"noise" + beat.pack(codec), sender)
        for time in (1, 2, 3):  # the heartbeat has been read before the last is made
            sink.write(FLAT, [row(time, (1, 2))])
            (message,) = codec.parse_buffer(port.recv(4096))
        sink.close()
    assert message.covariance[11] == message.covariance[0]
    assert capsys.readouterr().out.count("no height") == 1


def test_a_serial_port_that_nobody_reads_does_not_hold_up_tracking():
    master, slave = os.openpty()
    sink = MavlinkSink(f"{os.ttyname(slave)},57600", 0, print)
    sink.write(SOLID, [row(0, (1, 2, 3))])
    assert common.MAVLink(None).parse_buffer(os.read(master, 4096))[0].z == -3
    rows = [row(t, (1, 2, 3)) for t in range(3000)]  # far more than a terminal holds
    writer = threading.Thread(target=sink.write, args=[SOLID, rows], daemon=True)
    writer.start()
    writer.join(60)
    assert not writer.is_alive()
    sink.close()
    os.close(master)
    os.close(slave)


def test_tcp_connects_again_and_keeps_off_standard_output(capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        sink = MavlinkSink(f"tcp:127.0.0.1:{server.getsockname()[1]}", 0, [].append)
        server.accept()[0].close()
        with server.accept()[0] as second:
            sink.write(SOLID, [row(0, (1, 2, 3))])
            sink.close()
            assert [message.z for message in received(second)] == [-3]
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("url", ["", "14550", "udpout:127.0.0.1", "tcp:127.0.0.1:70000", __file__])
def test_only_a_link_is_opened(url):
    with pytest.raises(InputError, match="--mavlink takes udpout:HOST:PORT"):
        MavlinkSink(url, 0, print)


def test_a_missing_pymavlink_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20.common", None)
    with autopilot() as (_, url), pytest.raises(MissingExtraError, match=r"\.\[mavlink\]"):
        MavlinkSink(url, 0, print)
