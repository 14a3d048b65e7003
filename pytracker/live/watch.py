"""Keep watch over a stream: say why it gives no rows, and check it against its survey."""

import collections

from pytracker.diagnosis.doubts import FIRST_CHECK, NO_DOUBT, WINDOW, Checks, Doubt
from pytracker.diagnosis.verdict import check_setup
from pytracker.live.following import GONE
from pytracker.live.tag import with_placed_offsets
from pytracker.logs.devices.recognition import explained
from pytracker.logs.options import Options
from pytracker.logs.stream import Round, Stream, as_log
from pytracker.logs.text.lines import shown
from pytracker.values.errors import listed, warn
from pytracker.values.settings import Settings

PATIENCE = 3.0  # s
SAMPLE = 4096  # bytes


class SilenceWatch:
    """Each of its notes is given once. `silence` is the advice if nothing comes at all."""

    def __init__(self, name: str, options: Options, silence: str, now: float) -> None:
        self._name, self._options, self._silence = name, options, silence
        self._due, self._sample = now + PATIENCE, b""
        self._said: set[str] = set()

    def notes(self, chunk: bytes, stream: Stream, now: float) -> list[str]:
        """What there is to say after a read."""
        if stream.resolver.heard:
            return []
        if chunk and not self._sample and self._said:
            self._due = now + PATIENCE
        self._sample = (self._sample + chunk)[-SAMPLE:]
        if now < self._due:
            return []
        tags = list(stream.resolver.tags)
        trouble = "tag" if tags and self._options.tag else "text" if self._sample else "none"
        if trouble in self._said:
            return []
        self._said.add(trouble)
        if trouble == "none":
            text = f"nothing has arrived in {PATIENCE:g} s: {self._silence}"
        elif trouble == "tag":
            others = listed(tags)
            text = f"no ranges of tag {shown(self._options.tag or '')} yet; it has named {others}"
        else:
            lines = self._sample.decode(errors="replace").replace("\r", "\n").split("\n")
            text = f"nothing is recognised yet: {explained(lines, self._options)}"
        return [f"{self._name}: {text}"]


class SurveyWatch:
    """Checks the first tag's latest rounds as `check_as_it_grows` does a log's, and warns of each
    new doubt. Tags share their anchors, so one speaks for all."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._doubt, self._warned = settings, NO_DOUBT, False
        self._rounds: collections.deque[Round] = collections.deque()
        self._checks, self._count, self._held = Checks(), 0, 0  # measurements

    def __call__(self, one: Round) -> Doubt:
        """Take a round, and return the doubt that holds for it."""
        last = self._rounds[-1] if self._rounds else None
        has_left = last and one.tag != last.tag and one.time - last.time > GONE
        if last is None or has_left or one.survey is not last.survey:
            self._rounds.clear()
            self._checks, self._count, self._held = Checks(), 0, 0
        elif one.tag != last.tag or one.time < last.time:
            return self._doubt
        elif one.time > last.time and self._count >= self._checks.due:
            self._check()
        self._rounds.append(one)
        self._count, self._held = self._count + len(one.values), self._held + len(one.values)
        while self._held - len(self._rounds[0].values) >= WINDOW:
            self._held -= len(self._rounds.popleft().values)
        return self._doubt

    def _check(self) -> None:
        log = as_log(self._rounds)
        settings = with_placed_offsets(self._settings, log.survey)
        unplaced = [name for name in self._settings.offsets if name not in settings.offsets]
        if unplaced and self._checks.due == FIRST_CHECK:
            warn(f"the settings have an offset for {listed(unplaced, 'anchor')}, not in the survey")
        found = check_setup(log.select(slice(-WINDOW, None)), settings)
        doubt = self._checks.record(self._count, found)
        if self._doubt.shift and not doubt.shift:
            warn("the latest ranges agree with the anchors again")
        elif (doubt.shift and not self._doubt.shift) or (doubt.text and not self._warned):
            self._warned = True
            warn(doubt.text)
        self._doubt = doubt
