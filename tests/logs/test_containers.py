"""Bags, workbooks, data frames and open files, as lines."""

import contextlib
import io
import sqlite3
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from pytracker import InputError, read_log, read_logs, read_odometry
from pytracker.logs.text.lines import open_text
from pytracker.values.errors import MissingExtraError
from tests.walks import NAMES, NUMBERED, RANGES, SURVEY, assert_is_the_walk

START = 1_900_000_000 * 10**9
CUSTOM = {
    "kit/msg/Link": "string id\nfloat64 range",
    "kit/msg/Links": "kit/Link[] links",
    "kit/msg/Distance": "float64 distance",
    "kit/msg/Tag": "uint8 role\nuint8 id\nfloat32[3] pos_3d\nfloat64[8] dis_arr",
    "kit/msg/Console": "uint8 role\nuint8 id\nfloat32 voltage\nkit/Tag[] nodes",
}


def lines(source, **options):
    with open_text(source, **options) as text:
        return [line for block in text.blocks() for _, line in block]


@pytest.fixture
def recorded(tmp_path):
    """recorded(kind, messages) writes a bag of the (topic, step, message) that messages yields."""

    def record(kind, messages, release=Stores.LATEST):
        store = get_typestore(Stores.ROS1_NOETIC if kind == "bag" else release)
        for name, definition in CUSTOM.items():
            store.register(get_types_from_msg(definition, name))
        if kind == "bag":
            writer, pack = rosbag1.Writer(path := tmp_path / "walk.bag"), store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if kind == "mcap" else "SQLITE3"]
            writer = rosbag2.Writer(path := tmp_path / "walk", version=9, storage_plugin=plugin)
            pack = store.serialize_cdr

        def make(name, *fields):
            return store.types[name.replace("/", "/msg/")](*fields)

        with writer:
            topics = {}
            for topic, step, message in messages(make):
                name = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, name, typestore=store)
                writer.write(topics[topic], START + step * 10**8, pack(message, name))
        return path if kind in ("bag", "folder") else next(path.glob(f"*.{kind}"))

    return record


def walk(make):
    for step, row in enumerate(RANGES):
        yield "/where", step, make("geometry_msgs/Point", step / 3, 2.0, 1.0)
        for name, metres in zip(NAMES, row, strict=True):
            yield "/uwb", step, make("kit/Link", name, metres)


@pytest.mark.parametrize("kind", ["bag", "folder", "db3", "mcap"])
def test_a_bag_holds_the_walk_and_its_truth(recorded, kind):
    path = recorded(kind, walk)
    assert_is_the_walk(read_log(path, SURVEY))
    assert lines(path, wanted="truth")[2] == f"{START + 10**8},{1 / 3},2.0,1.0"


def test_arrays_that_grow_get_their_columns(recorded):
    def messages(make):
        for step in (1, 2):
            yield "/uwb", step, make("kit/Links", [make("kit/Link", "a,b", 0.5)] * step)

    assert lines(recorded("bag", messages)) == [
        "%time,field.links0.id,field.links0.range,field.links1.id,field.links1.range",
        f'{START + 10**8},"a,b",0.5,,',
        f'{START + 2 * 10**8},"a,b",0.5,"a,b",0.5',
    ]


def test_a_topic_for_each_anchor_makes_one_table(recorded):
    def messages(make):
        for step, row in enumerate(RANGES):
            for name, metres in zip(NAMES, row, strict=True):
                yield f"/uwb/anchor_{name}/range", step, make("kit/Distance", metres)

    assert_is_the_walk(read_log(recorded("bag", messages), SURVEY))


def test_an_older_ros_2_names_its_anchors_by_frame_and_spares_other_topics(recorded):
    def messages(make):
        for step, row in enumerate(RANGES):
            vector = make("geometry_msgs/Vector3", 1, 0, 0)
            yield "/cmd_vel", step, make("geometry_msgs/Twist", vector, vector)
            yield "/broken", step, make("geometry_msgs/Point", 1, 2, 3)
            for name, metres in zip(NAMES, row, strict=True):
                header = make("std_msgs/Header", make("builtin_interfaces/Time", 0, 0), name)
                yield "/uwb", step, make("sensor_msgs/Range", header, 0, 0.1, 0.2, 50, metres)

    path = recorded("db3", messages, Stores.ROS2_HUMBLE)
    with contextlib.closing(sqlite3.connect(path)) as bag, bag:
        bag.execute("DROP TABLE message_definitions")  # which those releases did not write
        bag.execute("UPDATE schema SET schema_version = 3")
        bag.execute("UPDATE topics SET type = 'geometry_msgs/msg/Pose' WHERE name = '/broken'")
    log = read_log(path, SURVEY)
    assert log.anchor.tolist() == [0, 1, 2, 3] * len(RANGES)
    np.testing.assert_allclose(log.value, RANGES.ravel(), rtol=1e-6)
    assert len(read_odometry(path)) == len(RANGES)


def test_a_message_that_lists_tags_gives_a_log_for_each(recorded):
    def messages(make):
        for step, row in enumerate(RANGES):
            ranges = {3: np.pad(row, (0, 4)), 7: np.pad(row[::-1], (0, 4))}
            tags = [make("kit/Tag", 2, n, np.zeros(3, "f4"), ranges[n]) for n in (3, 7)]
            yield "/console", step, make("kit/Console", 3, 0, 5.0, tags[:: (-1) ** step])

    logs = read_logs(recorded("bag", messages), NUMBERED)
    assert list(logs) == ["3", "7"]
    assert_is_the_walk(logs["3"])


def test_two_tags_topics_need_a_choice(recorded):
    def messages(make):
        for topic in ("/left", "/right"):
            yield from ((topic, 0, make("kit/Link", name, len(topic))) for name in NAMES)

    path = recorded("bag", messages)
    with pytest.raises(InputError, match=r"several topics.*'/left', '/right'"):
        lines(path)
    with pytest.raises(InputError, match="no topic 'up', only '/left'"):
        lines(path, topic="up")
    assert lines(path, topic="right")[1].endswith(",6.0")


@pytest.mark.filterwarnings("ignore:.*its topic")
def test_odometry_is_what_the_wheels_measured_unless_a_twist_is_chosen(recorded):
    def messages(make):
        def twist(forward, turn):
            vectors = (make("geometry_msgs/Vector3", *v) for v in ([forward, 8, 8], [9, 9, turn]))
            return make("geometry_msgs/Twist", *vectors)

        place = make("geometry_msgs/Point", 1, 2, 3), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        spread = np.zeros(36)
        pose = make("geometry_msgs/PoseWithCovariance", make("geometry_msgs/Pose", *place), spread)
        for step in range(3):
            header = make("std_msgs/Header", make("builtin_interfaces/Time", 7 + step, 0), "odom")
            measured = make("geometry_msgs/TwistWithCovariance", twist(step, -0.5), spread)
            yield "/odom", step, make("nav_msgs/Odometry", header, "base", pose, measured)
            yield "/cmd_vel", step, twist(4, 0.25)
            yield "/stamped", step, make("geometry_msgs/TwistStamped", header, twist(5, 0.75))
            yield "/where", step, place[0]

    path = recorded("mcap", messages)
    for topic, first in [
        (None, [7, 0, -0.5]),
        ("cmd_vel", [START / 1e9, 4, 0.25]),
        ("stamped", [7, 5, 0.75]),
    ]:
        found = read_odometry(path, topic=topic)
        assert [len(found), found.time[0], found.forward[0], found.turn[0]] == [3, *first]
    with pytest.raises(InputError, match="'/where' is not odometry or a twist"):
        read_odometry(path, topic="where")


def test_truth_is_one_frame_of_tf_by_its_own_stamps(recorded):
    def messages(make):
        for step in range(3):
            header = make("std_msgs/Header", make("builtin_interfaces/Time", 7, step), "map")
            turn = make("geometry_msgs/Quaternion", 0, 0, 0, 1)
            moves = [
                make(
                    "geometry_msgs/TransformStamped",
                    header,
                    child,
                    make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, 2, 3), turn),
                )
                for x, child in enumerate(["cart", "tag"])
            ]
            yield "/tf", step, make("tf2_msgs/TFMessage", moves)

    path = recorded("mcap", messages)
    with pytest.raises(InputError, match="'/tf:cart', '/tf:tag'"):
        lines(path, wanted="truth")
    assert lines(path, topic="/tf:tag", wanted="truth")[2] == "7000000001,1.0,2.0,3.0"


def test_a_workbook_gives_the_sheet_that_suits(tmp_path):
    path, book = tmp_path / "site.xlsx", openpyxl.Workbook()
    book.active.append(["anchor", "x", "y"])
    sheet = book.create_sheet("walk")
    for row in [["time", *NAMES], *([n / 10, *row] for n, row in enumerate(RANGES.tolist()))]:
        sheet.append(row)
    book.save(path)
    assert_is_the_walk(read_log(path, SURVEY))
    assert lines(io.BytesIO(path.read_bytes()), wanted="anchors") == ["anchor,x,y"]
    with pytest.raises(InputError, match="no sheet 'run', only 'Sheet', 'walk'"):
        lines(path, topic="run")


def test_a_frame_goes_by_its_labels_and_index():
    times = pd.to_datetime(["2031-05-06 07:08:09.25"])
    frame = pd.DataFrame({"B": [0.1 + 0.2], "A": [np.nan], "note": ["x\ny"]}, index=times)
    assert lines(frame) == ["time,B,A,note", f"2031-05-06 07:08:09.250000,{0.1 + 0.2},,x y"]
    assert lines(frame.reset_index(drop=True))[0] == "B,A,note"


@pytest.mark.parametrize("file", [io.StringIO("é,b\n"), io.BytesIO("é,b\n".encode("utf-16"))])
def test_an_open_file_is_read_and_left_open(file):
    assert lines(file) == ["é,b"]
    assert not file.closed


@pytest.mark.parametrize("name", ["a.bag", "a.mcap", "a.db3", "a.xlsx"])
def test_a_damaged_container_is_named(saved, name):
    with pytest.raises(InputError, match=f"{name}: is not a"):
        lines(saved(b"PK\x03\x04 and no more", name))


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(MissingExtraError, match=r"\[bags\]"):
        lines(saved(b"", "a.bag"))
