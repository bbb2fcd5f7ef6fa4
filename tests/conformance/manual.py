"""Reading the tables of the manual."""

import re

from tests.support import ROOT


def cells(line):
    return [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]


def quoted(cell):
    return re.findall(r"`([^`]+)`", cell)


def tables(page):
    """Each table of a page in docs/, as a list of rows that are keyed by the headings."""
    text = (ROOT / "docs" / page).read_text()
    found = [block.splitlines() for block in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)]
    return [
        [dict(zip(cells(heading), cells(row), strict=True)) for row in rows]
        for heading, _, *rows in found
    ]


def meaning(page, name):
    """What the first row for this name says, in the tables of a page that give meanings."""
    rows = (row for table in tables(page) for row in table if "meaning" in row)
    return next(row["meaning"] for row in rows if f"`{name}`" in row.values())
