"""A market as a workbook that people can fill in."""

import io

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font

from gapbs_framework._tables.tables import Tables

_NOTES = {
    "bin": "Who gets items: a person, a team. Spell each the same way on every sheet.",
    "item": "What is handed out: a shift, a paper. Spell each the same way on every sheet.",
    "capacity": "How much this bin can take in all, such as hours. To count items instead, call this column "
    "max_items and delete the column size.",
    "max_items": "How many items this bin takes at most.",
    "max_size": "The largest size that this bin takes. Optional.",
    "value": "What the item is worth to you, the organiser. Higher is better.",
    "size": "How much of a bin's capacity the item takes, such as hours.",
    "density": "The item's value per size.",
    "seats": "How many different bins the item needs. Delete the column if that is always 1.",
    "quantity": "How many copies there are. One bin may get several.",
    "clash": "A bin gets at most one item of each label, such as a time of day. Leave it empty for none.",
}
_GRID_NOTE = "A row for each bin and a column for each item. Put an x where the bin will take the item."


def template(tables: Tables) -> bytes:
    """A sheet for each table. The reports are a grid to tick."""
    frames = tables.to_frames()
    if "pairs" in frames:  # what the items declare need not be typed again
        frames["pairs"] = frames["pairs"].drop(columns=list(tables.item_columns), errors="ignore")
    if "reports" in frames:
        rows = tables.rows if tables.reported is None else tables.rows[tables.reported]
        ticks = np.full((len(tables.bins), len(tables.items)), None)
        ticks[rows.bin, rows.item] = "x"
        frames["reports"] = pd.DataFrame(ticks, tables.bins, tables.items).reset_index(names="bin")
    book = Workbook()
    book.remove(book.worksheets[0])
    for title in (title for title in ("bins", "items", "pairs", "reports") if title in frames):
        frame, sheet = frames[title], book.create_sheet(title)
        for row in [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]:
            sheet.append(list(row))
        for cell, name in zip(sheet[1], frame.columns, strict=True):
            note = {"bin": _GRID_NOTE}.get(name) if title == "reports" else _NOTES[name]
            cell.font, cell.comment = Font(bold=True), None if note is None else Comment(note, "gapbs", 110, 300)
            sheet.column_dimensions[cell.column_letter].width = max(len(str(text)) for text in [name, *frame[name]]) + 4
        sheet.freeze_panes = "B2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
