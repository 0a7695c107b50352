"""LTC as python-ltc writes and reads it. It shares no code with libltc."""

import sys
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

RATE = 48_000


def _import_pyltc():
    """On first use, since it brings in SciPy, which would delay every run of the tests."""
    if "pyltc" not in sys.modules:
        # It asks setuptools for its own version, and a new virtualenv has none.
        with patch.dict(sys.modules, pkg_resources=SimpleNamespace()):
            import pyltc
        sys.modules["pyltc"] = pyltc


def encoded(fps, first, count, *, drops=False):
    """`first` is the label: hours, minutes, seconds and frames."""
    _import_pyltc()
    from pyltc.tcgen import AudioGenerator

    generator = AudioGenerator(
        frame_format={"rate": fps, "drop_frame": drops},
        use_current_time=False,
        use_float_samples=True,
        dtype=np.dtype("float32"),
        sample_rate=RATE,
    )
    generator.set_hmsf(**dict(zip(("hours", "minutes", "seconds", "frames"), first, strict=True)))
    return np.nan_to_num(generator.generate_frames(count)) / 2  # it leaves a few undefined


def decoded(samples):
    """The labels, with a semicolon where the drop flag is set. The places are SMPTE 12M's."""
    _import_pyltc()
    from pyltc.audioutils import LTCDataBlockDecoder

    blocks = []
    LTCDataBlockDecoder(datablock_callback=blocks.append).decode(samples)

    def label(bits):
        def number(first, count):
            return sum(bit << place for place, bit in enumerate(bits[first : first + count]))

        fields = (48, 2), (32, 3), (16, 3), (0, 2)
        *time, frames = (f"{number(at + 8, tens)}{number(at, 4)}" for at, tens in fields)
        return ":".join(time) + (";" if bits[10] else ":") + frames

    return [label(bits) for bits in blocks]
