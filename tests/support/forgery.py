"""Edits a saved run as a careful forger would, with every checksum mended."""

import json

from gapbs_framework._organiser.runs.record import record_checksum, sha256


def edit_record(folder, change=None, **fields):
    record = json.loads((folder / "run.json").read_text()) | fields
    if change:
        change(record)
    (folder / "run.json").write_text(json.dumps(record | {"checksum": record_checksum(record)}))


def claim_versions(folder, versions):
    edit_record(folder, lambda record: record["packages"].update(versions))


def forge(folder, name, old, new):
    data = (folder / name).read_bytes()
    assert old.encode() in data
    data = data.replace(old.encode(), new.encode(), 1)
    (folder / name).write_bytes(data)
    edit_record(folder, lambda record: record["files"].update({name: sha256(data)}))
