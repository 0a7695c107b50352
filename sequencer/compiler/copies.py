"""How many outputs an event is sure to reach, whatever it holds."""

from sequencer.formats.skim import Copies
from sequencer.timeline.routing import Medium, Route, Routing


def fewest_copies(routing: Routing) -> Copies:
    return Copies(midi=_fewest(routing, Medium.MIDI), osc=_fewest(routing, Medium.OSC))


def _fewest(routing: Routing, medium: Medium) -> int:
    own = [each for each in routing.destinations if each.medium is medium]
    names = {each.name for each in own}
    routes = [(route, to) for route in routing.routes if (to := names.intersection(route.to))]
    if always := {name for route, to in routes if _takes_all(route) for name in to}:
        return len(always)
    if _may_become_dmx(routing, medium):
        return 0  # and then it goes to no default output
    return min([sum(each.default for each in own), *(len(to) for _, to in routes)])


def _takes_all(route: Route) -> bool:
    return all(each is None for each in (route.tracks, route.channels, route.port, route.address))


def _may_become_dmx(routing: Routing, medium: Medium) -> bool:
    if medium is Medium.MIDI:
        return any(route.levels for route in routing.routes)
    return any(each.medium is Medium.DMX for each in routing.destinations)
