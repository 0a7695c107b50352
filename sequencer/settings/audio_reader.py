"""The parts of the settings file that docs/guides/audio.md explains."""

from sequencer.engine.audio_specs import AudioOut, LtcIn
from sequencer.model.text import folded_name
from sequencer.settings import syntax
from sequencer.settings.keys import AudioOutputKeys, LtcInputKeys, MixKeys
from sequencer.settings.table import Table, from_ms
from sequencer.timeline.mixes import NamedMix


def read_audio_output(outputs: dict[str, Table], mixes: dict[str, MixKeys]) -> AudioOut | None:
    cards = [(name, it) for name, it in outputs.items() if isinstance(it, AudioOutputKeys)]
    if not cards:
        return AudioOut(mixes=_read_mixes(mixes)) if mixes else None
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
        limiter=card.limiter,
        sample_rate=card.sample_rate or 0,
        mixes=_read_mixes(mixes),
    )


def _read_mixes(tables: dict[str, MixKeys]) -> tuple[NamedMix, ...]:
    mixes: dict[str, NamedMix] = {}
    owners: dict[int, str] = {}
    for given, table in tables.items():
        name = syntax.LAYER.read_at(given, table.where)  # one word, like a layer's
        if name is None or name in mixes:
            raise table.where.error("another mix has this name")
        for channel in table.channels:
            if channel in owners:
                raise table.error("channels", f"{channel} is in mix {owners[channel]} already")
            owners[channel] = name
        levels = {folded_name(stem): level for stem, level in table.levels.items()}
        mixes[name] = NamedMix(name, table.channels, levels)
    return tuple(mixes.values())


def read_ltc_input(ltc: LtcInputKeys) -> LtcIn:
    return LtcIn(ltc.audio or "", ltc.channel, ltc.fps, from_ms(ltc.latency_ms))
