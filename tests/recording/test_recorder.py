from ipaddress import ip_network

import trio

from devices.udp_input import Datagram
from sequencer.recording.recorder import RecordedInputs, Recorder
from sequencer.recording.take import Take
from sequencer.recording.take_file import TakeFile
from tests.recording.takes import messages
from tests.shows import packet


class Network:
    """Stands in for a socket that other machines have sent to."""

    dropped = 3
    wait = staticmethod(trio.sleep_forever)

    def __init__(self, hosts):
        self._waiting = (Datagram(packet("/from", host), host, 0) for host in hosts)

    def receive(self):
        return next(self._waiting, None)


async def test_only_this_machine_and_allowed_hosts_are_recorded(tmp_path, caplog):
    allowed = ["127.0.0.1", "::1", "192.0.2.9", "::ffff:192.0.2.10"]
    inputs = RecordedInputs([], Network([*allowed, "192.0.2.200"]), [ip_network("192.0.2.8/29")])
    with TakeFile(tmp_path / "take.tsq1", overwrite=False) as file:
        await Recorder(inputs, take := Take(), file).record(until=trio.lowlevel.checkpoint)
    assert messages(file.path) == [packet("/from", host) for host in allowed]
    assert "ignored 192.0.2.200" in caplog.text
    assert take.left_out == {"from a host that --allow does not list": 1, "too fast to be read": 3}
