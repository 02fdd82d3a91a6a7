"""From the words of `--source` and the configuration to a stream."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from regrasp_edge.channels import find_channels
from regrasp_edge.errors import InputError
from regrasp_edge.headsets import cyton_protocol, ganglion_protocol
from regrasp_edge.headsets.link import Headset
from regrasp_edge.headsets.live import LiveSource
from regrasp_edge.headsets.settings import HeadsetSettings, place_channels
from regrasp_edge.headsets.sim_headset import SimHeadset
from regrasp_edge.headsets.synthetic import DEFAULT_CHANNELS, SimSource, SyntheticPerson
from regrasp_edge.schema import suggest
from regrasp_edge.stream import Source

KINDS = ("cyton", "ganglion", "lsl", "sim")
SOURCE_HELP = "cyton[:PORT], ganglion[:ADDRESS], lsl[:NAME] or sim (default: the configuration's)"


@dataclass(frozen=True)
class SourceName:
    kind: str
    address: str  # Empty means whichever is found, provided that there is only one.

    @property
    def could_be_anyones(self) -> bool:
        """A search by radio or network may find a neighbour's. A dongle is plugged in here."""
        return self.kind in ("ganglion", "lsl") and not self.address


def name_source(spec: str | None, settings: HeadsetSettings) -> SourceName:
    """`spec`, or else the configured source. A bare kind still means the device's own headset."""
    own_kind, _, own_address = settings.source.partition(":")
    kind, _, address = (spec or settings.source).partition(":")
    if not kind and not address:
        raise InputError(
            "No headset is chosen. Give --source (cyton, ganglion, lsl or sim), "
            "or set 'source' under [headset] in the configuration."
        )
    if kind not in KINDS:
        raise InputError(f"There is no source '{kind}'. {suggest(kind, KINDS)}")
    return SourceName(kind, address or (own_address if kind == own_kind else ""))


def open_source(
    spec: str | None,
    settings: HeadsetSettings,
    needs: Sequence[str] = (),
    *,
    moves_a_hand: bool = False,
) -> Source:
    """Start reading a source, without waiting for it. `needs` are the channels that it must have.

    What is wrong in the settings raises here. What is wrong with the headset comes from `poll`.
    """
    name = name_source(spec, settings)
    if moves_a_hand:
        require_own_headset(name)
    if name.kind == "sim":
        return SimSource(_person(name, needs))
    return LiveSource(make_headset(name, settings, needs))


def require_own_headset(name: SourceName) -> None:
    if name.could_be_anyones:
        raise InputError(
            f"The source '{name.kind}' could find someone else's headset, so it may not move a "
            "real hand. Run 'regrasp-edge check' with only this one switched on, and copy the "
            "line that it prints into the configuration."
        )


def _person(name: SourceName, needs: Sequence[str]) -> SyntheticPerson:
    if not re.fullmatch(r"[0-9]{0,18}", name.address):
        raise InputError(f"'{name.address}' is not a seed. Give a whole number, as in sim:1.")
    return SyntheticPerson(int(name.address or 0), needs or DEFAULT_CHANNELS)


def make_headset(name: SourceName, settings: HeadsetSettings, needs: Sequence[str] = ()) -> Headset:
    """Each transport's library is imported only when it is used."""
    if name.kind == "sim":
        return SimHeadset(_person(name, needs))
    if name.kind == "cyton":
        from regrasp_edge.headsets.cyton import Cyton

        usual: Sequence[str] = cyton_protocol.USUAL_POSITIONS_WITH_DAISY
        if settings.daisy is False:
            usual = cyton_protocol.USUAL_POSITIONS
        find_channels(needs, list(place_channels(usual, settings).values()), "The Cyton")
        return Cyton(name.address, settings)
    if name.kind == "ganglion":
        from regrasp_edge.headsets.ganglion import Ganglion

        usual = ganglion_protocol.USUAL_POSITIONS
        find_channels(needs, list(place_channels(usual, settings).values()), "The Ganglion")
        return Ganglion(name.address, settings)
    from regrasp_edge.headsets.lsl import Lsl

    return Lsl(name.address, settings)
