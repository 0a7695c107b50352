"""Looks, effects and fades with no `from`, as files hold them: one OSC message each.

What they come to depends on the rig, so their frames are worked out when a file is loaded, by
`compiler/lights`. docs/reference/lighting.md lists the forms.
"""

from typing import NamedTuple

from sequencer.model import dmx, osc

LOOK, FADE = "look", "fade"
FADE_PAIR = "fade-pair"  # of a coarse and a fine channel
CHASE, CYCLE, PULSE, STROBE, RAINBOW, SWEEP = EFFECTS = (
    "chase",
    "cycle",
    "pulse",
    "strobe",
    "rainbow",
    "sweep",
)
FORWARD, BACKWARD, BOUNCE = DIRECTIONS = "forward", "backward", "bounce"

# Two sequencer-specific meta events, under the ID that MIDI keeps for non-commercial use.
MARK_SUBTYPE = 0x7F
END_MARK = b"\x7dtsq end"  # at the end of a move, so that the file lasts that long
STEP_MARK = b"\x7dtsq step "  # and a number: the track's next event is a step of that fade

_FIRST_ARGUMENTS = tuple(kind.encode() + b"\0" for kind in (LOOK, FADE, FADE_PAIR, *EFFECTS))


class Move(NamedTuple):
    """A look, a fade or an effect. Lengths are spelt as in a sheet."""

    subject: str  # a look's name, or what follows /dmx/ in a plain message
    kind: str
    values: tuple[osc.Argument, ...] = ()  # as in a plain message; an effect has many colours
    length: str = ""  # none: a look is set at once, and an effect runs to the end of the file
    every: str = ""
    direction: str = FORWARD
    spread: float = 0.0  # how much of a cycle lies across the group
    size: float = 0.0  # of a sweep, as a share of the channel's whole travel

    @property
    def colours(self) -> list[str]:
        return [each for each in self.values if isinstance(each, str)]

    def encoded(self) -> bytes:
        shape = (self.every, self.direction, self.spread, self.size) if self.kind in EFFECTS else ()
        return dmx.packet(self.subject, self.kind, self.length, *shape, *self.values)

    def untimed(self) -> bytes:
        """The same for each place at which a sheet's row may land, so that the row can be found."""
        return self._replace(length="", every="").encoded()

    def target(self) -> bytes:
        """The plain message at which a fade ends."""
        return dmx.packet(self.subject, *self.values)


def is_move(raw_message: bytes) -> bool:
    """Quick enough to ask of every message."""
    tags = raw_message.find(b"\0,")
    if not raw_message.startswith(b"ss", tags + 2):
        return False
    return raw_message.startswith(_FIRST_ARGUMENTS, raw_message.find(b"\0", tags + 1) // 4 * 4 + 4)


def read_move(raw_message: bytes) -> Move:
    """Raises DmxError or OscError."""
    subject, arguments = dmx.parts_of(raw_message)
    match arguments:
        case str(kind), str(length), str(every), str(way), float(spread), float(size), *values if (
            kind in EFFECTS and way in DIRECTIONS and 0 <= spread <= 1 and 0 <= size <= 1
        ):
            return Move(subject, kind, tuple(values), length, every, way, spread, size)
        case str(kind), str(length), *values if kind in (LOOK, FADE, FADE_PAIR):
            return Move(subject, kind, tuple(values), length)
    raise dmx.DmxError("its arguments are not those of a look, a fade or an effect")


def check_effect(move: Move) -> None:
    """Refuse what would otherwise be taken and make no difference."""
    kind, colours = move.kind, len(move.colours)
    if kind == CYCLE and colours < 2:
        raise dmx.DmxError("a cycle needs two colours or more")
    if kind == RAINBOW and colours:
        raise dmx.DmxError("a rainbow has its own colours; a cycle takes yours")
    if kind == SWEEP and move.values:
        raise dmx.DmxError("a sweep only moves; give the colour and the level a `dmx` row")
    if kind != SWEEP and "/" in move.subject:
        raise dmx.DmxError(f"a {kind} runs on whole fixtures; only a sweep takes one channel")
    if kind != CHASE and move.direction == BOUNCE:
        raise dmx.DmxError("only a chase can bounce")
    if kind in (PULSE, STROBE) and move.direction == BACKWARD and not move.spread:
        raise dmx.DmxError(f"a {kind} has a direction only with a spread, such as `spread 100%`")
