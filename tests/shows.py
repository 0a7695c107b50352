"""Small sequences, written in milliseconds."""

from sequencer import Domain, Event, Kind, Sequence, Track
from sequencer.files.writing import encode
from sequencer.model import osc

MS = 1_000_000
PPQ = 500  # at the default tempo a tick is then a millisecond, and a bar two seconds


def midi(ms, text):
    data = bytes.fromhex(text)
    return Event(Domain.MUSICAL, ms, Kind.SYSEX if data[0] in (0xF0, 0xF7) else Kind.MIDI, data)


def note(ms, length, key, channel=0):
    on, off = f"9{channel:X} {key:02X} 64", f"8{channel:X} {key:02X} 00"
    return [midi(ms, on), midi(ms + length, off)]


def packet(address, *arguments):
    return osc.encode(osc.message(address, *arguments))


def cue(ms, address, *arguments):
    return raw_osc(ms, packet(address, *arguments))


def raw_osc(ms, data):
    return Event(Domain.ABSOLUTE, ms * 1000, Kind.OSC, data)


def meta(ms, subtype, data=b""):
    return Event(Domain.MUSICAL, ms, Kind.META, data, subtype)


def end(ms):
    return meta(ms, 0x2F)


def marker(ms, name):
    return meta(ms, 0x06, name.encode())


def sequence(*tracks, **fields):
    """Each track is a list of events, or of lists of events, in any order."""

    def ordered(items):
        events = [e for item in items for e in (item if isinstance(item, list) else [item])]
        return Track(sorted(events, key=lambda e: e.position / (1000 if e.domain else 1)))

    return Sequence(PPQ, tuple(map(ordered, tracks)), **fields)


def written(path, *tracks):
    """Unlike `save`, this does not wait for the disk."""
    (draft := path.with_name(".draft")).write_bytes(encode(sequence(*tracks), path)[0])
    draft.replace(path)
    return path


def spelt(message):
    """MIDI as hex, and OSC as its address and arguments."""
    if message[0] >= 0x80:
        return message.hex(" ").upper()
    parts = osc.messages_in(osc.decode(message))
    return "; ".join(" ".join(map(str, (part.address, *part.arguments))) for part in parts)
