"""Says what a QLC+ fixture would show, from its file and its levels alone.

The verdict owes nothing to the reader. `python -m tests.dmx.judge` tries every installed profile.
"""

import colorsys
import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from sequencer.model import osc
from sequencer.model.dmx import Address
from sequencer.settings.profiles import Profiles
from sequencer.timeline.dmx.levels import as_slots
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import Fixture, Rig

RED, NO_RED = "red", "has no red"
_OTHER_COLOURS = ("Green", "Blue", "White", "Amber", "UV", "Lime", "Indigo")


class Slot:
    def __init__(self, channel, level):
        self.name, self.level = channel.get("Name"), level
        self.preset, self.group = channel.get("Preset", ""), channel.findtext("{*}Group")
        self.ranges = channel.findall("{*}Capability")
        self.now = next((each for each in self.ranges if self._holds(each)), None)
        colour = channel.findtext("{*}Colour") if self.group == "Intensity" else None
        is_fine = "fine" in (self.name + self.preset).lower() or "tone" in self.name
        self.emits = None if is_fine else colour or self.preset.removeprefix("Intensity")

    def _holds(self, capability):
        return int(capability.get("Min")) <= self.level <= int(capability.get("Max"))

    def is_now(self, pattern):
        return self.now is not None and re.search(pattern, words(self.now), re.I)


def words(capability):
    return f"{capability.get('Preset', '')}: {capability.text}"


def is_red(capability):
    if capability.get("Res2"):
        return False
    if re.fullmatch(r"(deep |dark )?red", (capability.text or "").strip(), re.I):
        return True
    if not re.fullmatch(r"#\w{6}", code := capability.get("Res1", "")):
        return False
    hue, saturation, _ = colorsys.rgb_to_hsv(*bytes.fromhex(code[1:]))
    return saturation > 0.75 and not 0.035 < hue < 0.955


def verdict(slots):
    def levels(*emitters):
        return [each.level for each in slots if each.emits in emitters]

    wheels = [each for each in slots if each.group == "Colour" and any(map(is_red, each.ranges))]
    at_red = [each for each in wheels if each.now is not None and is_red(each.now)]
    if levels("Red"):
        is_right = min(levels("Red")) and not any(levels(*_OTHER_COLOURS))
    elif levels("Magenta") and levels("Yellow"):
        is_right = min(levels("Magenta", "Yellow")) >= 128 and not any(levels("Cyan"))
    elif levels("Hue"):
        is_right = not any(levels("Hue")) and all(each == 255 for each in levels("Saturation"))
    elif wheels:
        is_right = at_red
    else:
        return NO_RED
    if not is_right:
        return "wrong colour"
    for each in slots:
        if each.emits in ("Dimmer", "MasterDimmer") and each.level < 255:
            return f"dimmed | {each.name}"
        is_dimmer = each.group == "Intensity" and re.fullmatch("(master )?dimmer", each.name, re.I)
        if is_dimmer and not each.level:
            return f"dimmed | {each.name}"
        # An LED lamp's colour macros say "blackout" of the range that leaves its mix alone.
        if each.group != "Colour" and each.is_now(
            r"^ShutterClose|: (shutter )?(closed?|black.?out)$"
        ):
            return f"closed | {each.name}"
        if each.is_now(r"^(Strobe|Pulse|Ramp|Reset|LampOff)") and each.level:
            return f"strobes or resets | {each.name}"
    return RED


def levels_for(mode, *arguments):
    """Of a fixture at 1/1, once it has been sent these."""
    rig = Rig((Fixture("lamp", Address(1, 1), mode),))
    levels = bytearray(as_slots(rig.rules[1].homes))
    if rig.fixtures[0].can_light:
        for _, first, run in Interpreter(rig).runs(
            osc.encode(osc.message("/dmx/lamp", *arguments))
        ):
            levels[first : first + len(run)] = run
    return levels


def verdicts(every=1):
    """What `red full` gives, by profile and mode."""
    profiles, found = Profiles(Path()), {}
    for name, path in list(profiles.installed.items())[::every]:
        root = ElementTree.parse(path).getroot()
        channels = {each.get("Name"): each for each in root.findall("{*}Channel")}
        for mode in root.findall("{*}Mode"):
            levels = levels_for(profiles.mode(name, mode.get("Name")), "red", 1.0)
            slots = [
                Slot(channels[each.text], levels[int(each.get("Number"))])
                for each in mode.findall("{*}Channel")
            ]
            found[name, mode.get("Name")] = verdict(slots)
    return found


if __name__ == "__main__":
    found = verdicts()
    for (name, mode), said in found.items():
        if said not in (RED, NO_RED):
            print(f"{name}, {mode}: {said}", file=sys.stderr)
    print(len({name for name, _ in found}), "profiles,", len(found), "modes")
    print(dict(Counter(each.split(" |")[0] for each in found.values())))
