"""Puts the part that is written in C into the wheel, if it can be built. tsq plays without it."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class NativePart(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":
            return  # a checkout builds it when it is first needed
        native = runpy.run_path(str(Path(self.root, "devices", "jack", "native.py")))
        try:
            built = native["build"](Path(self._folder.name))
        except native["UnavailableError"] as reason:
            self.app.display_warning(f"the C part is left out ({reason}): numpy mixes the audio")
            return
        # Not the kernel's own name, which under 32-bit Raspberry Pi OS is aarch64.
        platform = next(tag for tag in platform_tags() if not tag.startswith(("many", "musl")))
        build_data["force_include"][str(built)] = f"devices/jack/{built.name}"
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
