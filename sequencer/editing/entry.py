"""What the console has its helper process call. Naming it must not import the editor itself."""

from typing import Any


def call(*arguments: Any) -> Any:
    from sequencer.editing.requests import answer

    return answer(*arguments)
