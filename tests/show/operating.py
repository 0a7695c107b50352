"""What the tests of whole shows share. The clock stands at 1000 ms when a test begins."""

import trio

from sequencer.control.commands.table import check_command
from sequencer.settings.reader import read_settings
from tests.daemon.stage import staged


def send(console, *commands):
    for command in commands:
        address, *arguments = command.split()
        console.send(f"/tsq/{address}", *arguments)


async def until(ms):
    await trio.sleep_until(ms / 1000)


def since(ms, output, start=""):
    return [each for each in output.timed if each[0] >= ms and each[1].startswith(start)]


def write_cues(library, **cues):
    """Each is the name of a file, and its keys besides number and file."""
    entry = '[[cues]]\nnumber = {}\nfile = "{}.tsq1"\n{}\n'
    entries = (entry.format(n, *each) for n, each in enumerate(cues.items(), 1))
    (library / "setlist.toml").write_text("".join(entries))


def staged_with(library, synth="", lights="", more="", **options):
    """The keys are added to the settings of the usual two outputs, and `more` after them."""
    (path := library / "tsq.toml").write_text(
        f'[outputs.synth]\nmidi = "synth"\n{synth}\n'
        f'[outputs.lights]\nosc = "lights:1"\nchase = "/level/*"\n{lights}\n{more}'
    )
    settings = read_settings(path, check_command)
    chosen = {name: getattr(settings, name) for name in ("outputs", "routes", "control", "click")}
    return staged(library, **chosen, **options)
