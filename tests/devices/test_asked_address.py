import socket

import pytest

from devices.asked_address import answer, note_asked_addresses, receive


@pytest.mark.parametrize(("family", "host"), [(socket.AF_INET, ""), (socket.AF_INET6, "::")])
def test_the_answer_comes_from_the_address_that_was_asked(family, host):
    with (
        socket.socket(family, socket.SOCK_DGRAM) as listener,
        socket.socket(type=socket.SOCK_DGRAM) as desk,
    ):
        note_asked_addresses(listener)
        listener.bind((host, 0))
        second_address = ("127.0.0.9", listener.getsockname()[1])
        desk.sendto(b"question", second_address)
        question, sender, asked = receive(listener, 100)
        answer(listener, b"answer", sender, asked)
        assert (question, desk.recvfrom(100)) == (b"question", (b"answer", second_address))
