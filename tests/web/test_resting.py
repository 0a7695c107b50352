"""How the web server follows a daemon in which nothing is happening."""

import trio

from sequencer.web import daemon_client
from tests.daemon.served import served


async def test_it_stops_asking_and_still_sees_a_start_from_elsewhere(
    library, desk, tmp_path, monkeypatch
):
    monkeypatch.setattr(daemon_client, "RESTING_POLL_SECONDS", 3600)
    with served(tmp_path, "--library", library, "--osc", desk.port) as daemon, trio.fail_after(30):
        daemon.send("/tsq/load", "one.tsq1")
        daemon.status()
        link = daemon_client.DaemonClient("127.0.0.1", daemon.port)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(link.run)
            while True:
                with trio.move_on_after(0.5) as rest:
                    await link.renewal()
                if rest.cancelled_caught and link.snapshot:
                    break
            daemon.send("/tsq/play")
            while link.snapshot.status["position"] < 0.3:  # and then it keeps up
                await link.renewal()
            nursery.cancel_scope.cancel()
