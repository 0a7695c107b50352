"""The table and the plot of docs/reference/timing.md."""

import os
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.bench import Row

DOCS = Path(__file__).resolve().parent.parent / "docs" / "reference"

_PLOTTED = ("tsq, idle", "mido, idle", "tsq, busy", "mido, busy")


def table(rows: Sequence[Row]) -> str:
    lines = ["| What | tsq | p99.9; worst | Against | Goal |", "|---|--:|--:|---|---|"]
    for row in rows:
        ours, theirs = (f"{_rounded(each)} {row.unit}".strip() for each in (row.ours, row.theirs))
        tail = f"{_rounded(row.tail.p999)}; {_rounded(row.tail.worst)}" if row.tail else ""
        lines.append(f"| {row.what} | {ours} | {tail} | {row.against}: {theirs} | {_goal(row)} |")
    if not any(row.tail for row in rows):
        lines = ["|".join(cells[:3] + cells[4:]) for cells in (line.split("|") for line in lines)]
    return "\n".join(lines)


def _goal(row: Row) -> str:
    verdict = "met" if row.holds else "**missed**"
    if row.reach is not None:
        return f"{row.reach:.3g} times that: {verdict}, at {_rounded(row.ours / row.theirs)}"
    return "" if row.most is None else f"{row.most:g} {row.unit}".strip() + f": {verdict}"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def machine() -> str:
    facts = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", facts)
    kind = "virtual " if "hypervisor" in facts else ""
    idle_driver = Path("/sys/devices/system/cpu/cpuidle/current_driver").read_text().strip()
    return (
        f"{os.cpu_count()} {kind}cores of an {model[1] if model else platform.machine()}, "
        f"Linux {platform.release().partition('-')[0]} (idle driver: {idle_driver}), "
        f"Python {platform.python_version()}"
    )


def write_table(mark: str, figures: str) -> None:
    page = DOCS / "timing.md"
    place = re.compile(rf"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.S)
    page.write_text(place.sub(lambda _: f"{figures}\n", page.read_text(), count=1))


def write_plot(errors_us: Mapping[str, list[float]]) -> None:
    from matplotlib.figure import Figure  # only --write needs it

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlim=(1, 20_000))
    colours = {"tsq": "tab:blue", "mido": "tab:orange"}
    styles = {"idle": "-", "busy": "--"}
    for label in _PLOTTED:
        errors = sorted(errors_us[label], reverse=True)
        shares = [100 * rank / len(errors) for rank in range(1, len(errors) + 1)]
        sender, condition = label.split(", ")
        axes.plot(errors, shares, styles[condition], color=colours[sender], label=label)
    axes.set(xlabel="send-time error (µs)", ylabel="events with a larger error (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(DOCS / "timing.png", dpi=100)
