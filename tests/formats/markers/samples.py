"""The same three markers, as each program exports them."""

import csv
import io
from contextlib import suppress
from datetime import time

import openpyxl

MARKERS = [(1.5, "Intro"), (8, "Verse, Café"), (12.5, "Storm")]

REAPER = """\
#,Name,Start,End,Length,Color
R1,"Verse, Café",8.000,16.000,8.000,
M1,Intro,1.500,,,
M2,Storm,12.500,,,FF8000
"""
AUDACITY = """\
1.500000\t1.500000\tIntro
12.500000\t12.500000\tStorm
8.000000\t16.000000\tVerse, Café
\\\t200.000000\t4000.000000
"""
CUEPOINTS = """\
"Track","Type","Position","Cue No","Label","Fade"
"Song A","Lighting","00:00:01:12","1","Intro","3"
"Song A","Lighting","00:00:08:00","2","Verse, Café","0"
"Song A","Video","00:00:12:12","3","Storm","0"
"""


def pro_tools(*markers, start="01:00:00:00", fps="24 Frame"):
    """Each marker is its location, time reference, units and name."""
    rows = [("#", "LOCATION", "TIME REFERENCE", "UNITS", "NAME", "COMMENTS")]
    rows += [(number, *marker, "")[:6] for number, marker in enumerate(markers, 1)]
    return (
        "SESSION NAME:\tTempest\nSAMPLE RATE:\t48000.000000\nBIT DEPTH:\t24-bit\n"
        f"SESSION START TIMECODE:\t{start}\nTIMECODE FORMAT:\t{fps}\n# OF AUDIO TRACKS:\t0\n\n\n"
        "M A R K E R S  L I S T I N G\n"
    ) + "".join("{:<4}\t{:<13}\t{:<18}\t{:<9}\t{:<33}\t{}\n".format(*row) for row in rows)


PRO_TOOLS = pro_tools(
    ("01:00:01:12", "72000", "Samples", "Intro"),
    ("01:00:08:00", "384000", "Samples", "Verse, Café"),
    ("01:00:12:12", "7|2", "Ticks", "Storm"),
)
EXPORTS = {"REAPER": REAPER, "Audacity": AUDACITY, "CuePoints": CUEPOINTS, "Pro Tools": PRO_TOOLS}


def as_opened(text):
    """The cells that a spreadsheet program makes of an export: what looks like a number is one."""

    def value(cell):
        with suppress(ValueError):
            return float(cell)
        return cell or None

    records = csv.reader(text.splitlines(), delimiter="\t" if "\t" in text else ",")
    return [[value(cell) for cell in record] for record in records]


def workbook_of(*worksheets, time_format="mm:ss.0"):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in worksheets:
        sheet = book.create_sheet()
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, value)
                if isinstance(value, time):
                    cell.number_format = time_format
    book.save(saved)
    return saved.getvalue()
