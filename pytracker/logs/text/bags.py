"""ROS 1 and ROS 2 bags and MCAP files, as the table that `rostopic echo -p` would print."""

import contextlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pytracker.logs.text.grids import MAX_ARRAY, MEASURED, Rows, Wanted, choose, flattened, listed
from pytracker.values.errors import InputError, import_extra

SAMPLED = 200  # messages from which a topic is judged
Message = dict[str, Any]

_OLDER_RELEASES = ("ROS2_HUMBLE", "ROS2_FOXY")
_TIMES = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
_NOT_RANGES = re.compile(r"/(?:LaserScan|MultiEchoLaserScan|CameraInfo)$")
_LIMIT = re.compile(r"(?i)min|max|err|var|std|sigma|rssi|seq|count|num|stamp|valid")
_NAMING = re.compile(r"(?i)(?:id|anchor|beacon|addr|address|mac)$")
_POSITION = re.compile(r"field\.((?:pose\.)*position\.|(?:transform\.)?translation\.|point\.|)x")
_TWIST = re.compile(r"(field\.(?:twist\.)*)linear\.x")


def is_bag(path: Path) -> bool:
    """Whether a path is that of a bag."""
    return path.suffix in (".bag", ".mcap", ".db3") or os.path.isfile(path / "metadata.yaml")


class _Bag:
    """An open bag's messages, flattened. Each child frame in tf is a topic, `/tf:child`."""

    def __init__(self, reader: Any, typesys: Any) -> None:
        self._reader, self._typesys = reader, typesys
        self._stores: dict[str, Any] = {}  # for types that are as an older ROS 2 had them
        self.types: dict[str, str] = {
            topic: info.msgtype for topic, info in reader.topics.items() if info.msgcount
        }

    def is_defined(self, topic: str) -> bool:
        return self.types[topic] in self._reader.typestore.fielddefs

    def messages(self, topics: Sequence[str]) -> Iterator[tuple[str, Message]]:
        recorded = {topic.partition(":")[0] for topic in topics}
        connections = [one for one in self._reader.connections if one.topic in recorded]
        for connection, time, raw in self._reader.messages(connections):
            message, name = _plain(self._decoded(raw, connection.msgtype)), connection.topic
            parts = [(name, part) for part in _by_tag(message)]
            if connection.msgtype.lower().endswith("/tfmessage"):
                parts = [(f"{name}:{t['child_frame_id']}", t) for t in message["transforms"]]
            for topic, part in parts:
                if topic in topics or name in topics:
                    yield topic, {"%time": time} | dict(flattened("field", part))

    def _decoded(self, raw: bytes, kind: str) -> Any:
        """A bag that defines no types does not say which release of ROS 2 wrote it."""
        if kind in self._stores:
            return self._stores[kind].deserialize_cdr(raw, kind)
        try:
            return self._reader.deserialize(raw, kind)
        except Exception:
            for release in _OLDER_RELEASES:
                store = self._typesys.get_typestore(self._typesys.Stores[release])
                with contextlib.suppress(Exception):
                    message, self._stores[kind] = store.deserialize_cdr(raw, kind), store
                    return message
            raise


def _plain(value: Any) -> Any:
    """A message as dicts and lists, with its times in nanoseconds."""
    if (kind := getattr(value, "__msgtype__", None)) in _TIMES:
        return value.sec * 10**9 + value.nanosec
    if kind:
        return {
            name.rstrip("_"): _plain(item)
            for name, item in vars(value).items()
            if name != "__msgtype__"
        }
    if isinstance(value, list | np.ndarray):
        items = value[: MAX_ARRAY + 1]
        return list(map(_plain, items)) if isinstance(items, list) else items.tolist()
    return value


def _by_tag(message: Message) -> list[Message]:
    """A message that lists tags, each with an id and an array of ranges, as one for each tag."""
    for name, items in message.items():
        first = items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}
        if "id" in first and any(
            isinstance(v, list) and MEASURED.search(k) for k, v in first.items()
        ):
            shared = {key: value for key, value in message.items() if key not in (name, "id")}
            return [shared | {"tag": item.pop("id")} | item for item in items]
    return [message]


def _measured(sample: list[Message]) -> set[str]:
    """The titles that could be those of measurements."""
    titles = {title for message in sample for title in message}
    return {t for t in titles if MEASURED.search(t) and not _LIMIT.search(t.rpartition(".")[2])}


def _position(message: Message) -> list[str]:
    """The titles of a pose's, transform's or point's coordinates, if it is one."""
    found = (match[0][:-1] for match in map(_POSITION.fullmatch, message) if match)
    return next(([stem + axis for axis in "xyz"] for stem in found if f"{stem}y" in message), [])


def _motion(message: Message) -> list[str]:
    """The titles of a twist's forward speed and turn rate, if it has one."""
    found = (
        [match[0], f"{match[1]}angular.z"] for match in map(_TWIST.fullmatch, message) if match
    )
    return next((titles for titles in found if titles[1] in message), [])


# The columns that are taken from messages, how they are found, and the messages that have them.
_SERIES: dict[Wanted, tuple[list[str], Callable[[Message], list[str]], str]] = {
    "truth": (["x", "y", "z"], _position, "a pose, odometry, transform or point"),
    "odometry": (["forward", "turn"], _motion, "odometry or a twist"),
}


def _is_one_anchors(sample: list[Message]) -> bool:
    """Whether each message is one measurement, and always between the same two devices."""
    names = {tuple(v for title, v in m.items() if _NAMING.search(title)) for m in sample}
    return len(names) == 1 and not any(re.search(r"\d(\.|$)", t) for t in _measured(sample))


def _topics(name: str, bag: _Bag, topic: str | None, wanted: Wanted) -> list[str]:
    """The topic to read, or several if each is one anchor's."""
    pattern = "*" if topic is None else topic.lstrip("/")
    named = [t for t in bag.types if fnmatchcase(t.lstrip("/"), pattern.partition(":")[0])]
    if topic is not None and not named:
        raise InputError(f"{name}: has no topic {topic!r}, only {listed(bag.types)}")
    if ":" in pattern:
        return [f"{named[0]}:{pattern.partition(':')[2]}"]
    samples: dict[str, list[Message]] = defaultdict(list)
    undecoded = []
    for one in filter(bag.is_defined, named):
        bulky = bag.types[one].startswith("sensor_msgs/") and "Range" not in bag.types[one]
        try:
            for part, message in islice(bag.messages([one]), 1 if bulky else SAMPLED):
                samples[part].append(message)
        except Exception as error:  # which matters only if no other topic suits
            undecoded.append(f"{one!r} cannot be decoded as {bag.types[one]}: {error}")
    if wanted == "truth":
        suited = [t for t, some in samples.items() if _position(some[0]) and not _measured(some)]
        suited = [t for t in suited if ":" not in t] or [t for t in suited if "_static:" not in t]
    elif wanted == "odometry":  # what the wheels measured, before what they were told
        suited = [t for t, some in samples.items() if _motion(some[0])]
        suited = [t for t in suited if bag.types[t].endswith("/Odometry")] or suited
    else:
        suited = [
            t
            for t, some in samples.items()
            if _measured(some) and not _NOT_RANGES.search(bag.types.get(t, ""))
        ]
    if not suited and undecoded:
        raise InputError(f"{name}: its topic {undecoded[0]}")
    if not suited and (undefined := [t for t in named if not bag.is_defined(t)]):
        raise InputError(
            f"{name}: does not define the type {bag.types[undefined[0]]} of {undefined[0]!r}: "
            "convert the bag to MCAP with ros2 bag convert, where that type is installed"
        )
    if topic is not None or len(samples) == 1:
        suited = suited or list(samples)
    alike = len({bag.types.get(t) for t in suited}) == 1 and wanted == "measurements"
    if alike and len(suited) > 1 and all(_is_one_anchors(samples[t]) for t in suited):
        return suited
    return [choose(name, "topic", list(samples), suited)]


def _labels(topics: list[str]) -> dict[str, str]:
    """What tells the topics apart: `A` in `/uwb/anchor_A/range`, or `0` in `/uwb0`."""
    words = [re.split(r"(?<=[/_])|(?=[/_])|(?<=[a-z]{2}[g-z])(?=\d)", topic) for topic in topics]
    for end in (0, -1):
        while min(map(len, words)) > 1 and len({some[end] for some in words}) == 1:
            for some in words:
                some.pop(end)
    return dict(zip(topics, map("".join, words), strict=True))


def _table(bag: _Bag, topics: list[str]) -> Rows:
    # Arrays vary in length, so the titles take a pass of their own.
    titles = {title: None for _, message in bag.messages(topics) for title in message}
    labels = _labels(topics) if len(topics) > 1 else {}
    yield [*titles, *["topic"] * bool(labels)]
    for topic, message in bag.messages(topics):
        yield [*map(message.get, titles), *([labels[topic]] if labels else [])]


def _series(name: str, bag: _Bag, topics: list[str], wanted: Wanted) -> Rows:
    """Positions or motions by their own stamps, unless those are left unset."""
    header, find, suitable = _SERIES[wanted]
    stamps = {m.get("field.header.stamp") for _, m in islice(bag.messages(topics), SAMPLED)}
    clock = "field.header.stamp" if len(stamps) > 1 else "%time"
    yield ["time_ns", *header]
    for topic, message in bag.messages(topics):
        if not (titles := find(message)):
            raise InputError(f"{name}: {topic!r} is not {suitable}")
        if message[clock] or clock == "%time":
            yield [message[clock], *map(message.get, titles)]


def bag_rows(path: Path, topic: str | None, wanted: Wanted) -> Rows:
    """The titles, then a row for each message of `topic`, or of the topic that suits."""
    highlevel = import_extra("rosbags.highlevel", "bags")
    typesys = import_extra("rosbags.typesys", "bags")
    name = str(path)
    try:
        standard = typesys.get_typestore(typesys.Stores.LATEST)  # old ROS 2 bags define no types
        with highlevel.AnyReader([path], default_typestore=standard) as reader:
            bag = _Bag(reader, typesys)
            topics = _topics(name, bag, topic, wanted)
            yield from (
                _series(name, bag, topics, wanted) if wanted in _SERIES else _table(bag, topics)
            )
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in many ways
        raise InputError(f"{name}: is not a bag that can be read: {error}") from None
