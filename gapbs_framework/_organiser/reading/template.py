"""A market as a workbook that people can fill in."""

import io

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font

from gapbs_framework._core.frames import to_frames
from gapbs_framework._core.tables import Tables
from gapbs_framework._organiser.reading.roles import MEANINGS, ROLES

_GRID_NOTE = "A row for each bin and a column for each item. Put an x where the bin will take the item."
_NOTES = {role: f"{meaning[0].upper()}{meaning[1:]}." for role, meaning in MEANINGS.items()}
_NOTES["capacity"] += " To count items instead, call this column max_items and delete the column size."
_NOTES |= {role: f"{_NOTES[role]} Spell each the same way on every sheet." for role in ("bin", "item")}


def template(tables: Tables) -> bytes:
    """A sheet for each table. The reports are a grid to tick."""
    frames = to_frames(tables)
    if "pairs" in frames:  # what the items declare need not be typed again
        frames["pairs"] = frames["pairs"].drop(columns=list(tables.item_columns), errors="ignore")
    if "reports" in frames:
        rows = tables.pairs if tables.reported is None else tables.pairs[tables.reported]
        ticks = np.full((len(tables.bins), len(tables.items)), None)
        ticks[rows.bin, rows.item] = "x"
        frames["reports"] = pd.DataFrame(ticks, tables.bins, tables.items).reset_index(names="bin")
    for table in tables.details.extra.keys() & {"bins", "items"}:
        frames[table] = frames[table].assign(**tables.details.extra[table].frame.reset_index(drop=True))
    if limits := [request.options for request in tables.details.requests if request.rule == "limit"]:
        frames["limits"] = pd.DataFrame(limits).reindex(columns=ROLES["limits"])
    book = Workbook()
    book.remove(book.worksheets[0])
    for title in filter(frames.__contains__, ("bins", "items", "pairs", "reports", "wishes", "limits", "fixed")):
        frame, sheet = frames[title], book.create_sheet(title)
        for row in [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]:
            sheet.append(list(row))
        for cell, name in zip(sheet[1], frame.columns, strict=True):
            note = {"bin": _GRID_NOTE}.get(name) if title == "reports" else _NOTES.get(name)
            cell.font, cell.comment = Font(bold=True), None if note is None else Comment(note, "gapbs", 110, 300)
            sheet.column_dimensions[cell.column_letter].width = max(len(str(text)) for text in [name, *frame[name]]) + 4
        sheet.freeze_panes = "B2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
