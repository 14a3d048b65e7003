import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytracker import InputError, Settings, read_settings, write_settings
from pytracker.logs.writing.output import replacing
from tests.support import ROOT

STORED = ROOT / "tests" / "stored" / "settings-1.toml"
EVERYTHING = Settings(
    range_sigma=0.07,
    agility=0.8,
    vertical_agility=0.2,
    clock_agility=0.01,
    clip=1.5,
    gate=6,
    coast_after=1,
    lost_after=10,
    refresh_interval=0.5,
    height=1.2,
    side="above",
    kind="arrival",
    scale=1.01,
    speed=343,
    tick=1e-3,
    alpha=0.2,
    gamma=0.15,
    period=0.1,
    learn=False,
    offsets={"A": 0.25, "0x1B": -0.1},
)


def test_a_stored_file_of_version_1_opens_whole():
    assert read_settings(STORED) == EVERYTHING


def test_stored_files_of_versions_2_and_3_open_whole_and_3_is_what_is_written(tmp_path):
    stored = STORED.with_name("settings-2.toml")
    bounds = [(-1.5, 7), (None, 5500008.25), (0, None)]
    wheels = {"odometry_sigma": 0.02, "heading_sigma": 0.07}
    settings = dataclasses.replace(EVERYTHING, bias_sigma=0.12, bounds=bounds, **wheels)
    assert read_settings(stored) == settings
    stored = STORED.with_name("settings-3.toml")
    settings = dataclasses.replace(settings, common_offset=-0.3, learn=True)
    assert read_settings(stored) == settings
    write_settings(tmp_path / "s.toml", settings)
    assert (tmp_path / "s.toml").read_text() == stored.read_text()


@pytest.mark.parametrize(
    ("text", "learns"),
    [("version = 2", False), ("version = 3", True), ("version = 3\nlearn = false", False)],
)
def test_only_files_of_version_3_learn_unless_they_say(saved, text, learns):
    assert read_settings(saved(text)) == Settings(learn=learns)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_survives_an_editor(saved, encoding, ending):
    assert (
        read_settings(
            saved(("# Büro\n" + STORED.read_text()).replace("\n", ending), encoding=encoding)
        )
        == EVERYTHING
    )


@given(
    offsets=st.dictionaries(
        st.one_of(st.text(), st.just("scale"), st.just('"]\nscale = 2')),
        st.floats(-9, 9),
        max_size=3,
    )
)
def test_any_name_stays_a_name(tmp_path, offsets):
    write_settings(tmp_path / "s.toml", Settings(offsets=offsets))
    assert read_settings(tmp_path / "s.toml") == Settings(offsets=offsets)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("range_sigm = 1", "line 2: unknown key 'range_sigm'; did you mean range_sigma"),
        ("agility = -1", "line 2: agility must be from"),
        ('agility = "1"', "line 2: agility must be a number"),
        ("agility = nan", "line 2: agility must be finite"),
        ('side = "left"', "line 2: side must be 'below' or 'above'"),
        ("agility = 0,5", "not valid TOML.*line 2"),
        ("bias_sigma = -1", "line 2: bias_sigma must be from 0"),
        ("bounds = [0, 7, 0, 8]", r"line 2: bounds must be \[\[xmin, xmax\], \[ymin"),
        ("bounds = [[0, 7], [8, 0]]", "line 2: bounds of y must go from least to greatest"),
        ("height = 4\nbounds = [[0, 7], [0, 8], [0, 3]]", "line 2: height .4. must lie within"),
        ("learn = 1", "line 2: learn must be true or false"),
        ("offsets = 3", "line 2: offsets must map"),
        ("[offsets]\nagility = 1", r"line 3: agility must come above \[offsets\]"),
    ],
)
def test_a_mistake_is_named_with_its_line(saved, line, message):
    with pytest.raises(InputError, match=message):
        read_settings(saved(f"version = 1\n{line}\n"))


def test_a_later_version_is_refused(saved):
    with pytest.raises(InputError, match="version is '4'"):
        read_settings(saved("version = 4"))
    with pytest.raises(InputError, match="line 1: version must be a whole number without quotes"):
        read_settings(saved('version = "2"'))


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(saved, tmp_path):
    def write(path):
        with replacing(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(saved("old"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
