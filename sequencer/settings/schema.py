"""What a show is played through, and the flags that override it."""

from collections.abc import Mapping, Sequence
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct, field
from msgspec.structs import replace

from devices.address import parse_address
from sequencer.engine.audio_specs import AudioOut
from sequencer.engine.device_specs import Device, MidiPort, OscPeer
from sequencer.model import osc
from sequencer.playback.transport import DEFAULT_LATE_LIMIT_NS
from sequencer.settings.sync_schema import InputSettings, SyncSettings
from sequencer.show.click import ClickSettings
from sequencer.timeline.dmx.rig import Rig
from sequencer.timeline.routing import Destination, Medium, Route, Routing

if TYPE_CHECKING:  # a plain file plays without it
    from sequencer.schedule.entries import Schedule

DEFAULT_LISTEN = ("127.0.0.1", 7770)
MOST_TRANSPOSE = 48  # of a cue, or by `tsq play --transpose`


class OutputSettings(Struct, frozen=True):
    """With no device, the command chooses one when it knows that the output is needed."""

    destination: Destination
    device: Device | None


class FeedbackTarget(Struct, frozen=True):
    peer: OscPeer
    prefix: str = ""


class ControlSettings(Struct, frozen=True):
    listen: tuple[str, int] | None = None
    allow: tuple[IPv4Network | IPv6Network, ...] = ()  # besides this machine
    prefix: str = ""
    aliases: Mapping[str, osc.Message] = field(default_factory=dict)
    go_guard_ns: int = 500_000_000
    go_resets_rate: bool = False
    feedback: tuple[FeedbackTarget, ...] = ()


class SpareSettings(Struct, frozen=True):
    peers: tuple[tuple[str, int], ...]  # the other daemon's control port, or those of both
    fires_missed: bool = False
    address: str | None = None  # that keepalived gives to the leader


class Settings(Struct, frozen=True):
    outputs: tuple[OutputSettings, ...] = ()
    routes: tuple[Route, ...] = ()
    midi_api: str | None = None
    library: Path | None = None
    set_list: Path | None = None
    control: ControlSettings = field(default_factory=ControlSettings)
    late_limit_ns: int = DEFAULT_LATE_LIMIT_NS
    state_file: Path | None = None
    resume_playing: bool = False
    leaves_out_damaged: bool = False
    keep_awake: bool = True
    inputs: tuple[InputSettings, ...] = ()
    sync: SyncSettings = field(default_factory=SyncSettings)
    click: ClickSettings = field(default_factory=ClickSettings)
    rig: Rig = field(default_factory=Rig)
    audio: AudioOut | None = None
    schedule: "Schedule | None" = None
    spare: SpareSettings | None = None

    @property
    def starts_armed(self) -> bool:
        """A daemon with a peer cannot know at its start that the other is not playing."""
        return self.sync.armed and not self.spare

    @property
    def click_settings(self) -> ClickSettings:
        """Unless it names one of the outputs, the click goes to the card or the first for MIDI."""
        destinations = self.routing.destinations
        on_card = bool(self.audio and self.audio.has_click)
        is_named = any(each.name == self.click.output for each in destinations)
        if is_named or on_card:
            return replace(
                self.click, output=self.click.output if is_named else None, on_card=on_card
            )
        synths = (each for each in destinations if each.medium is Medium.MIDI)
        first = max(synths, key=lambda each: each.chase, default=None)
        return replace(self.click, output=first.name if first else None)

    @property
    def routing(self) -> Routing:
        return Routing(tuple(output.destination for output in self.outputs), self.routes)


def with_outputs(
    settings: Settings,
    *,
    ports: Sequence[str] = (),
    virtual_ports: Sequence[str] = (),
    addresses: Sequence[str] = (),
) -> Settings:
    midi = [MidiPort(name) for name in ports] + [MidiPort(name, True) for name in virtual_ports]
    osc = [OscPeer(*parse_address(address)) for address in addresses]
    return with_devices(with_devices(settings, Medium.MIDI, midi), Medium.OSC, osc)


def with_devices(settings: Settings, medium: Medium, devices: Sequence[Device]) -> Settings:
    """As many devices as there are outputs take their places in order, routes and all.

    Any other number replace them all, and each gets whatever went to any.
    """
    devices = list(dict.fromkeys(devices))  # named twice must not mean every cue twice
    if not devices:
        return settings
    old = [each.destination for each in settings.outputs if each.destination.medium is medium]
    kept = tuple(each for each in settings.outputs if each.destination.medium is not medium)
    if len(old) == len(devices):
        return replace(settings, outputs=kept + tuple(map(OutputSettings, old, devices)))
    names = [medium.upper() + (f" {n + 1}" if n else "") for n in range(len(devices))]
    new = (Destination(name, medium) for name in names)
    gone = {each.name for each in old}
    routes = tuple(
        replace(route, to=(*(name for name in route.to if name not in gone), *names))
        if gone.intersection(route.to)
        else route
        for route in settings.routes
    )
    return replace(settings, outputs=kept + tuple(map(OutputSettings, new, devices)), routes=routes)


def with_fallbacks(settings: Settings) -> Settings:
    """Give MIDI and OSC, if they have no output, one without a device."""
    present = {output.destination.medium for output in settings.outputs}
    missing = (medium for medium in (Medium.MIDI, Medium.OSC) if medium not in present)
    added = (OutputSettings(Destination(medium.upper(), medium), None) for medium in missing)
    return replace(settings, outputs=(*settings.outputs, *added))
