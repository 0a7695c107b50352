"""The flags for the sound card and for LTC."""

import argparse
from typing import Any, TypeVar

from msgspec.structs import replace

from sequencer.cli.flag_types import whole_number
from sequencer.cli.sync_flags import frame_rate
from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.settings.schema import Settings
from sequencer.sync.steering import Source
from sequencer.timeline.sounds import MOST_CHANNELS

Spec = TypeVar("Spec", AudioOut, LtcIn)


def add_audio_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("audio and LTC")
    channel: dict[str, Any] = {"metavar": "N", "type": whole_number(1, MOST_CHANNELS)}
    group.add_argument(
        "--audio-out", metavar="NAME", help="a sound card, or JACK ports with commas between them"
    )
    group.add_argument("--audio-click", **channel, help="sound the click on this channel")
    group.add_argument("--send-ltc", metavar="FPS", type=frame_rate, help="send linear timecode")
    group.add_argument("--ltc-channel", **channel, help="on this channel (default: the last)")
    group.add_argument("--audio-in", metavar="NAME", help="the card or port for --follow ltc")
    group.add_argument("--audio-in-channel", **channel, help="its channel (default: 1)")


def with_audio_flags(settings: Settings, args: argparse.Namespace) -> Settings:
    audio = _with(
        settings.audio or AudioOut(),
        device=args.audio_out,
        click_channels=args.audio_click and (args.audio_click,),
        send_ltc=args.send_ltc,
        ltc_channel=args.ltc_channel,
    )
    fps = args.fps if settings.sync.follow is Source.LTC else None
    ltc = _with(settings.sync.ltc, device=args.audio_in, channel=args.audio_in_channel, fps=fps)
    is_wanted = settings.audio or audio != AudioOut()
    return replace(
        settings, audio=audio if is_wanted else None, sync=replace(settings.sync, ltc=ltc)
    )


def _with(spec: Spec, **flags: Any) -> Spec:
    return replace(spec, **{name: value for name, value in flags.items() if value})
