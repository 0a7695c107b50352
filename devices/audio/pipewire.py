"""PipeWire's ALSA device. Left alone, it takes channels for speakers and mixes them to fit."""

import os
import re
import subprocess

DEVICES = "pipewire", "default"

_ASKING_SECONDS = 2


def keep_channels_apart(count: int) -> None:
    """Call before opening an ALSA device. Only PipeWire's takes any notice."""
    names = " ".join(f"AUX{number}" for number in range(count))
    ours = f"stream.dont-remix = true node.name = {_node_name()} node.channel-names = [ {names} ]"
    theirs = os.environ.get("PIPEWIRE_PROPS", "").strip().removeprefix("{").removesuffix("}")
    os.environ["PIPEWIRE_PROPS"] = f"{{ {ours} {theirs} }}"


def unlinked_channels(count: int) -> list[int]:
    """From 1: those for which the card has no output. Empty if PipeWire is not playing this."""
    try:
        command = ["pw-link", "--links"]
        links = subprocess.run(command, capture_output=True, timeout=_ASKING_SECONDS).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    linked = {int(each) for each in re.findall(rb"%s:\w+_AUX(\d+)" % _node_name().encode(), links)}
    return [number + 1 for number in range(count) if linked and number not in linked]


def _node_name() -> str:
    return f"tsq-audio-{os.getpid()}"
