"""Hypothesis strategies for inputs that are meant to hurt."""

import numpy as np
from hypothesis import strategies as st

from pytracker import Settings, Survey
from pytracker.reference.update import Measurement


def reals(dtype, finite=True):
    """Ordinary numbers, subnormals and huge ones."""
    info = np.finfo(dtype)
    edges = [0.0, -0.0, info.smallest_subnormal, info.tiny, info.max, np.sqrt(info.max), 1.0]
    return st.one_of(
        st.floats(-100, 100, width=32),
        st.sampled_from([sign * float(edge) for edge in edges for sign in (1, -1)]),
        st.floats(allow_nan=not finite, allow_infinity=not finite, width=info.bits),
    )


@st.composite
def installations(draw):
    """A survey, often degenerate, with settings, often extreme."""
    dims = draw(st.sampled_from([2, 3]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    positions = rng.uniform(-5, 5, (draw(st.sampled_from([1, 2, 3, 4, 4, 5, 5, 6, 9])), dims))
    positions *= draw(
        st.sampled_from([1, 1, 1, 1, 1e-20, 50, [1, 0, 0][:dims], [1, 1, 0.02][-dims:]])
    )
    survey = Survey(positions)
    extremes = {
        "range_sigma": [1e-6, 0.01, 1e6],
        "agility": [1e-6, 30, 1e6],
        "vertical_agility": [0.05, 1e6],
        "clock_agility": [1e-6, 5],
        "clip": [1e-6, 0.5, 8],
        "gate": [1e6],
        "refresh_interval": [1e-6, 0.2, 1000],
        "side": ["below", "above"],
        "scale": [0.5, 1.01],
        "offsets": [{"0": 0.2}, {"0": -1e6}],
        "common_offset": [0.3, -1e6],
        "learn": [False],
        "bias_sigma": [0.1, 1e6],
        "bounds": [[(-6, 6), (0, 2)], [(None, None), (-0.0, None)]],
        "height": [1.0 if dims == 3 else None],
    }
    names = draw(st.lists(st.sampled_from(sorted(extremes)), max_size=3))
    chosen = {name: draw(st.sampled_from(extremes[name])) for name in names}
    if draw(st.integers(0, 7)) == 0:
        chosen |= {"alpha": draw(st.sampled_from([0.1, 1e3])), "gamma": 0.08, "period": 0.1}
    kind = draw(st.sampled_from(["range", "range", "tdoa", "arrival"]))
    return survey, Settings(kind=kind, speed=343, **chosen)


@st.composite
def sequences(draw, dtype):
    """An installation and its calls: a walk, with wild values, indices, weights and stamps."""
    survey, settings = draw(installations())
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    wild = draw(st.lists(reals(dtype, finite=False), min_size=1, max_size=5))
    harm = draw(st.sampled_from([0, 0.02, 0.1, 0.5]))
    sizes = draw(st.sampled_from([[1], [len(survey)], [0, 1, 2, len(survey), 11]]))
    stamp, position = draw(st.sampled_from([0, 2**31 - 10**6, 2**32 - 10**6])), np.ones(survey.dims)
    jumps = [0, 1, -(10**5), -(10**6), 10**6, 10**7, 2**31, 499_999, 500_001]
    calls, anchor = [], -1

    def harmed(value, choices):
        return choices[rng.integers(len(choices))] if rng.random() < harm else value

    for _ in range(40):
        stamp = (stamp + harmed(10**5, jumps)) % 2**32
        position = harmed(position + 0.05, [survey.positions[0], position + 5, position * 0])
        distance = np.linalg.norm(survey.positions - position, axis=1)
        batch = []
        for _ in range(rng.choice(sizes)):
            anchor = (anchor + 1) % len(survey)
            reference = harmed((anchor + 1) % len(survey), range(len(survey)))
            value = distance[anchor] + rng.normal(0, 0.05)
            value -= distance[reference] * (settings.kind == "tdoa")
            value /= 343 if settings.kind == "arrival" else 1
            batch.append(
                Measurement(
                    dtype(harmed(value, [*wild, value + 1, value + 0.3])),
                    dtype(harmed(1, [1, 1, 1, 0.25, 1000, 1e-3, wild[0]])),
                    harmed(anchor, [anchor] * 6 + [255, len(survey)]),
                    harmed(reference, [reference] * 6 + [255]),
                )
            )
        calls.append((stamp, batch))
    return survey, settings, calls
