"""A real headset as a `Source`: a thread reads it and reconnects, and `poll` never waits."""

import logging
import threading
import time

from regrasp_edge.errors import RegraspError
from regrasp_edge.headsets.gaps import Bridge
from regrasp_edge.headsets.link import Headset, HeadsetError, Link, Trouble
from regrasp_edge.stream import Connected, Gap, Layout, Lost, Samples, StreamEvent

SILENCE_S = 0.35  # Longer than the largest chunk, and short enough for a fault within 500 ms.
RECONNECT_AFTER_S = 2.0  # A shorter radio dropout mends itself.
FIRST_RETRY_S, LAST_RETRY_S = 0.25, 4.0
MAX_WAITING_EVENTS = 1000  # About 20 s.

_STEADY_S = 10.0  # A link that lasts this long resets the back-off.
_CLOSE_S = 3.0
SILENT = "The headset has gone silent. Check that it is switched on, charged and in range."

log = logging.getLogger(__name__)


class Watch:
    """Notices silence, reports each trouble once, and announces a stream only when it flows."""

    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._heard_s: float | None = None  # None while nothing flows.
        self._reported: set[Lost] = set()

    def update(self, now_s: float, arrived: list[StreamEvent]) -> list[StreamEvent]:
        events: list[StreamEvent] = []
        for event in arrived:
            match event:
                case Connected(layout):
                    self._layout, self._heard_s = layout, None
                case Lost():
                    events += self._lose(event)
                case Gap() if self._heard_s is not None:
                    events.append(event)
                case Samples() if self._layout is not None:
                    if self._heard_s is None:
                        events.append(Connected(self._layout))
                        self._reported.clear()
                    self._heard_s = now_s
                    events.append(event)
        if self._heard_s is not None and now_s - self._heard_s > SILENCE_S:
            events += self._lose(Lost(Trouble.SILENT.value, SILENT))
        return events

    def _lose(self, lost: Lost) -> list[Lost]:
        self._heard_s = None
        if lost in self._reported:
            return []
        if len(self._reported) > MAX_WAITING_EVENTS:
            self._reported.clear()
        self._reported.add(lost)
        return [lost]


class Inbox:
    """Events on their way between threads. If nobody collects them, samples give way to a gap."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._events: list[StreamEvent] = []
        self._rate_hz = 1.0

    def put(self, event: StreamEvent) -> None:
        with self._lock:
            if len(self._events) >= MAX_WAITING_EVENTS:
                news = [e for e in self._events if isinstance(e, Connected | Lost)]
                self._events = [*news[-2:], Gap(sum(map(self._duration_s, self._events)))]
            if isinstance(event, Connected):
                self._rate_hz = event.layout.rate_hz
            self._events.append(event)

    def take(self) -> list[StreamEvent]:
        with self._lock:
            events, self._events = self._events, []
        return events

    def _duration_s(self, event: StreamEvent) -> float:
        if isinstance(event, Samples):
            return float(event.uv.shape[1]) / self._rate_hz
        return event.duration_s if isinstance(event, Gap) else 0.0


class _Closed(BaseException):
    """Unwinds the thread through every transport's clean-up."""


class LiveSource:
    def __init__(self, headset: Headset) -> None:
        self._headset = headset
        self._inbox = Inbox()
        self._watch = Watch()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="headset", daemon=True)
        self._thread.start()

    def poll(self, now_s: float) -> list[StreamEvent]:
        return self._watch.update(now_s, self._inbox.take())

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        retry_s = FIRST_RETRY_S
        try:
            while True:
                began_s = time.monotonic()
                self._stream_once()
                if time.monotonic() - began_s > _STEADY_S:
                    retry_s = FIRST_RETRY_S
                self._sleep(retry_s)
                retry_s = min(2 * retry_s, LAST_RETRY_S)
        except _Closed:
            return

    def _stream_once(self) -> None:
        try:
            with self._headset.connect(self._sleep) as link:
                self._stream(link)
        except Exception as error:  # Whatever a driver or its library does, the service goes on.
            log.debug("The headset failed.", exc_info=True)
            self._inbox.put(_as_lost(error))

    def _stream(self, link: Link) -> None:
        self._inbox.put(Connected(link.layout))
        bridge = Bridge(link.layout.rate_hz)
        heard_s = time.monotonic()
        while True:
            for event in bridge.feed(link.read()):
                self._inbox.put(event)
                heard_s = time.monotonic()
            if time.monotonic() - heard_s > RECONNECT_AFTER_S:
                raise HeadsetError(Trouble.SILENT, SILENT)

    def _sleep(self, duration_s: float) -> None:
        if self._closing.wait(duration_s):
            raise _Closed


def _as_lost(error: Exception) -> Lost:
    if isinstance(error, HeadsetError):
        return Lost(error.trouble.value, str(error))
    if isinstance(error, RegraspError):
        return Lost(Trouble.UNUSABLE.value, str(error))
    return Lost(
        Trouble.MISSING.value,
        f"The link to the headset failed ({type(error).__name__}: {error}). "
        "Switch the headset off and on again.",
    )
