"""Remake docs/warnings.md from the registry: python -m tests.present.warnings_page"""

from pathlib import Path

from limen.present.warnings import GROUPS

PAGE = Path(__file__).parents[2] / "docs" / "warnings.md"
INTRODUCTION = """\
# Warnings

A result's `warnings` are reasons to read it with care, and so are those of an answer to a question.
Each has a `code`, which programs can match on, and a `message` with the particulars, which may
change in any release.
"""


def text():
    lines = [INTRODUCTION]
    for heading, kinds in GROUPS.items():
        lines += [f"## {heading}", "", "| Code | Means | What to do |", "|---|---|---|"]
        lines += [f"| `{kind.code}` | {kind.meaning} | {kind.advice} |" for kind in kinds]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
