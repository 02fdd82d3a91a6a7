"""From a `--source` word to a stream."""

from collections.abc import Sequence

from regrasp_edge.errors import InputError
from regrasp_edge.headsets.settings import HeadsetSettings
from regrasp_edge.headsets.synthetic import DEFAULT_CHANNELS, SimSource, SyntheticPerson
from regrasp_edge.stream import Source


def open_source(spec: str | None, settings: HeadsetSettings, needs: Sequence[str] = ()) -> Source:
    kind, _, target = (spec or settings.source).partition(":")
    if kind != "sim":
        raise InputError(f"There is no source '{kind}'.")
    return SimSource(SyntheticPerson(int(target or 0), needs or DEFAULT_CHANNELS))
