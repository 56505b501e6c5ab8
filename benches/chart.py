#!/usr/bin/env python3
"""Draw the README's chart from the figures that `compare.py --json` wrote.

    chart.py FIGURES SVG

A bar is a tool's time over the subject's, as a geometric mean over the workloads of one group that the tool answered.
"""

from __future__ import annotations

import json
import statistics
import sys
from pathlib import Path

from compare import BASELINES

COLORS = ["#d9480f", "#1c7ed6", "#868e96", "#2f9e44"]
WIDTH, LEFT, RIGHT, TOP, BAR, GAP = 720, 130, 60, 64, 14, 12
Figures = dict[str, dict[str, dict[str, float] | None]]


def ratios(figures: Figures, tools: list[str]) -> dict[str, dict[str, list[float]]]:
    """Each tool's times over the first tool's, by group."""
    groups: dict[str, dict[str, list[float]]] = {}
    for name, results in figures.items():
        for tool in tools:
            if (subject := results[tools[0]]) and (result := results[tool]):
                group = groups.setdefault(name.split("/")[0], {})
                group.setdefault(tool, []).append(result["seconds"] / subject["seconds"])
    return groups


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def box(x: float, y: float, width: float, color: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.1f}" height="{BAR - 2}" fill="{color}"/>'


def draw(figures: Figures) -> str:
    tools = [tool for tool in next(iter(figures.values())) if tool not in BASELINES]
    colors = dict(zip(tools, COLORS, strict=False))
    groups = ratios(figures, tools)
    longest = max(statistics.geometric_mean(values) for group in groups.values() for values in group.values())
    title = f"Time taken, as a multiple of {tools[0]}'s (geometric mean; shorter is better)"
    parts = [text(16, 24, title, 'font-size="15" font-weight="bold"')]
    for index, tool in enumerate(tools):
        parts += [box(LEFT + 80 * index, 38, 12, colors[tool]), text(LEFT + 80 * index + 17, 48, tool)]
    y = TOP
    for name, group in groups.items():
        label = f"{name} ({len(group[tools[0]])})"
        parts.append(text(LEFT - 10, y + BAR * len(group) / 2 + 3, label, 'text-anchor="end" font-size="13"'))
        for tool, values in group.items():
            mean = statistics.geometric_mean(values)
            width = (WIDTH - LEFT - RIGHT) * mean / longest
            parts += [box(LEFT, y, width, colors[tool]), text(LEFT + width + 5, y + 10, f"{mean:.1f}×")]
            y += BAR
        y += GAP
    size = f'width="{WIDTH}" height="{y}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" fill="#212529">'
    return "\n".join([head, f"<title>{title}</title>", f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).write_text(draw(json.loads(Path(sys.argv[1]).read_text())), encoding="utf-8")
