"""A transport on a clock that the test moves."""

from sequencer.compiler.compile import compile_timeline
from sequencer.playback.events import Ended
from sequencer.playback.mixer import Mixer
from sequencer.playback.transport import Transport
from sequencer.timeline.clip import ClipSpec, Excerpt, cut_clip
from sequencer.timeline.routing import Destination, Medium, Routing
from tests.shows import MS, spelt

SYNTH = Destination("synth", Medium.MIDI)
LIGHTS = Destination("lights", Medium.OSC, chase_addresses=("/level/*",))
ROUTING = Routing((SYNTH, LIGHTS))


def clip_of(sequence, name="clip", routing=ROUTING, **excerpt):
    return cut_clip(ClipSpec((name,), Excerpt(**excerpt)), compile_timeline(sequence, routing))


class Deck(Transport):
    def __init__(self, sequence, routing=ROUTING, **excerpt):
        self.mixer = Mixer(routing.destinations)
        super().__init__(self.mixer)
        self.now = 0
        self._log = []
        self.cue(clip_of(sequence, routing=routing, **excerpt))

    def cue(self, clip):
        """As a GO does, though that would take another transport."""
        self.mixer.end(self.strip)
        self.lined_up = None
        self.load(clip)

    def advance(self, now, *most_rows):
        super().advance(now, *most_rows)
        if self.lined_up and self.has_ended:
            self.cue(self.lined_up)
            self.play(now)
            super().advance(now, *most_rows)

    def run(self, ms):
        """Let time pass, meeting every deadline exactly."""
        until = self.now + round(ms * MS)
        self.collect()
        while (deadline := self._soonest()) is not None and deadline <= until:
            self.now = max(self.now, deadline)
            self.advance(self.now)
            self.collect()
        self.now = until
        self.mixer.outbox.set_time(until)
        return self

    def stall(self, ms):
        self.collect()
        self.now += ms * MS
        self.advance(self.now)
        return self

    def resend(self, target):
        self.mixer.resend(target)

    def recall(self):
        self.collect()
        self.mixer.recall()

    def panic(self):
        self.recall()
        self.stop()
        self.mixer.hush()

    @property
    def endings(self):
        return sum(isinstance(event, Ended) for event in self.events)

    def take(self):
        """(milliseconds, destination, bytes) of all that was sent since last asked."""
        self.collect()
        log, self._log = self._log, []
        return log

    def timed(self):
        return [(ms, spelt(message)) for ms, _, message in self.take()]

    def sent(self):
        return [text for _, text in self.timed()]

    def wire(self):
        """(milliseconds, bytes) of the MIDI, as a model device takes it."""
        return [(ms, message) for ms, _, message in self.take() if message[0] >= 0x80]

    def midi(self):
        return [message for _, message in self.wire()]

    def _soonest(self):
        deadlines = (self.next_deadline(), self.mixer.next_deadline())
        return min((each for each in deadlines if each is not None), default=None)

    def collect(self):
        self._log += [(self.now / MS, *entry) for _, *entry in self.mixer.take(self.now)]


def playing(sequence, routing=ROUTING, **excerpt):
    deck = Deck(sequence, routing, **excerpt)
    deck.play(0)
    return deck
