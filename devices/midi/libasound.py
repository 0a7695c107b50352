"""The parts of ALSA's sequencer that rtmidi does not reach. Every call releases the GIL.

This uses alsa-midi's bindings and not its classes, which fail on a name that is not UTF-8.
"""

import os
import select
from collections.abc import Callable, Iterator
from threading import Thread, get_native_id
from typing import Any, NamedTuple

import alsa_midi  # type: ignore[import-untyped, unused-ignore]
from alsa_midi import PortCaps, PortType, SubscriptionQueryType

from devices.midi.names import Direction
from devices.output import DeviceError
from devices.realtime import adopt_priority

alsa: Any = alsa_midi.alsa
ffi: Any = alsa_midi.ffi

Address = tuple[int, int]

_MIDI_TYPES = PortType.MIDI_GENERIC | PortType.SYNTH | PortType.APPLICATION
_CAPABILITIES = {
    "output": PortCaps.WRITE | PortCaps.SUBS_WRITE,
    "input": PortCaps.READ | PortCaps.SUBS_READ,
}


class SequencerPort(NamedTuple):
    address: Address
    name: str
    hardware: bool


class SequencerClient:
    def __init__(self, name: str) -> None:
        try:
            self._client = alsa_midi.SequencerClient(name)
            private = PortCaps.WRITE | PortCaps.NO_EXPORT
            self._port = self._client.create_port("private", private, PortType.SPECIFIC)
        except alsa_midi.ALSAError as error:
            raise DeviceError(f"cannot open ALSA's sequencer: {error}") from None
        self._handle = self._client.handle

    def ports(self, direction: Direction) -> Iterator[SequencerPort]:
        """The ports that could be our outputs, or our inputs."""
        needed, midi_types = int(_CAPABILITIES[direction]), int(_MIDI_TYPES)
        client, port = _new("client_info"), _new("port_info")
        alsa.snd_seq_client_info_set_client(client, 0)  # start after the system's own
        while alsa.snd_seq_query_next_client(self._handle, client) >= 0:
            number = alsa.snd_seq_client_info_get_client(client)
            alsa.snd_seq_port_info_set_client(port, number)
            alsa.snd_seq_port_info_set_port(port, -1)
            while alsa.snd_seq_query_next_port(self._handle, port) >= 0:
                capable = alsa.snd_seq_port_info_get_capability(port) & needed == needed
                if capable and alsa.snd_seq_port_info_get_type(port) & midi_types:
                    yield _describe(client, port)

    def own_ports(self, direction: Direction) -> set[Address]:
        """Those of `ports` that this thread made."""
        return {port.address for port in self.ports(direction) if self._is_ours(port.address[0])}

    def subscribe(self, sender: Address, receiver: Address) -> None:
        try:
            self._client.subscribe_port(sender, receiver)
        except alsa_midi.ALSAError as error:
            raise DeviceError(f"{error}; does another program hold it?") from None

    def peers(self, own: Address, direction: Direction) -> list[Address]:
        """The ports that an output or input of ours is connected to."""
        sides = SubscriptionQueryType
        query = _new("query_subscribe")
        alsa.snd_seq_query_subscribe_set_root(query, ffi.new("snd_seq_addr_t *", own))
        alsa.snd_seq_query_subscribe_set_type(
            query, sides.READ if direction == "output" else sides.WRITE
        )
        found: list[Address] = []
        while alsa.snd_seq_query_port_subscribers(self._handle, query) >= 0:
            peer = alsa.snd_seq_query_subscribe_get_addr(query)
            found.append((peer.client, peer.port))
            alsa.snd_seq_query_subscribe_set_index(query, len(found))
        return found

    def is_hardware(self, address: Address) -> bool:
        port = _new("port_info")
        found = alsa.snd_seq_get_any_port_info(self._handle, *address, port) >= 0
        return bool(found and alsa.snd_seq_port_info_get_type(port) & PortType.HARDWARE)

    def close(self) -> None:
        self._client.close()

    def _is_ours(self, number: int) -> bool:
        client = _new("client_info")
        found = alsa.snd_seq_get_any_client_info(self._handle, number, client) >= 0
        # What the kernel calls a client's process is the thread that opened it.
        ours = os.getpid(), get_native_id()
        return bool(found and alsa.snd_seq_client_info_get_pid(client) in ours)


class Announcements(SequencerClient):
    """Calls back, from a thread, whenever any port or connection comes or goes."""

    def __init__(self, name: str, on_news: Callable[[], None]) -> None:
        super().__init__(name)
        self._port.connect_from(alsa_midi.SYSTEM_ANNOUNCE)
        self._stopped, self._stop = os.pipe()
        self._thread = Thread(target=self._listen, args=[on_news], daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.close(self._stop)
        self._thread.join()
        os.close(self._stopped)
        super().close()

    def _listen(self, on_news: Callable[[], None]) -> None:
        sequencer = ffi.new("struct pollfd *")
        alsa.snd_seq_poll_descriptors(self._handle, sequencer, 1, select.POLLIN)
        poller = select.poll()
        poller.register(sequencer.fd, select.POLLIN)
        poller.register(self._stopped, select.POLLIN)
        while self._stopped not in dict(poller.poll()):
            adopt_priority()  # the player may have been granted it since
            alsa.snd_seq_drop_input(self._handle)
            on_news()


def _describe(client: Any, port: Any) -> SequencerPort:
    address = alsa.snd_seq_port_info_get_client(port), alsa.snd_seq_port_info_get_port(port)
    names = alsa.snd_seq_client_info_get_name(client), alsa.snd_seq_port_info_get_name(port)
    name = ":".join(ffi.string(part).decode(errors="replace") for part in names)
    hardware = bool(alsa.snd_seq_port_info_get_type(port) & PortType.HARDWARE)
    return SequencerPort(address, f"{name} {address[0]}:{address[1]}", hardware)


def _new(kind: str) -> Any:
    """Allocate one of ALSA's opaque structures, zeroed, for as long as it is referred to."""
    pointer = ffi.new(f"snd_seq_{kind}_t **")
    if getattr(alsa, f"snd_seq_{kind}_malloc")(pointer) < 0:
        raise MemoryError
    return ffi.gc(pointer[0], getattr(alsa, f"snd_seq_{kind}_free"))
