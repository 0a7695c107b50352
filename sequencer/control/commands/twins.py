"""Every command has a twin address, for clients that cannot send to its own.

A twin is never part of a longer address, and takes all its arguments in one text too.
"""

from sequencer.control.commands.table import find_command
from sequencer.model import osc

TWIN_SUFFIX = "_cmd"


def from_twin(message: osc.Message) -> osc.Message:
    """Any other message stays as it is."""
    address = message.address.removesuffix(TWIN_SUFFIX)
    if address == message.address or not (found := find_command(address)):
        return message
    match message.arguments:
        case [str(text)] if found[0].argument_counts[-1] > 1:
            words = text.split("," if "," in text else None)
            return osc.message(address, *(word.strip() for word in words))
    return message._replace(address=address)
