"""The parts of the settings file that docs/guides/audio.md explains."""

from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.settings.keys import AudioOutputKeys, LtcInputKeys
from sequencer.settings.table import Table, from_ms


def read_audio_output(outputs: dict[str, Table]) -> AudioOut | None:
    cards = [(name, it) for name, it in outputs.items() if isinstance(it, AudioOutputKeys)]
    if not cards:
        return None
    if len(cards) > 1:
        raise cards[1][1].where.error(
            "there can be one audio output, since the show keeps its time"
        )
    name, card = cards[0]
    return AudioOut(
        name,
        device=card.audio,
        channels=card.channels or 0,
        latency_ns=from_ms(card.latency_ms),
        click_channels=tuple(filter(None, card.click_channels)),
        send_ltc=card.send_ltc,
        ltc_channel=card.ltc_channel or 0,
    )


def read_ltc_input(ltc: LtcInputKeys) -> LtcIn:
    return LtcIn(ltc.audio or "", ltc.channel, ltc.fps, from_ms(ltc.latency_ms))
