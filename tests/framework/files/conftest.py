import pytest

from gapbs_framework import Market


@pytest.fixture(params=["careful", "quick"])
def read(request, tmp_path_factory, monkeypatch):
    """Write files into a new folder and read it, once with the parser for small files and once with that for large."""
    if request.param == "quick":
        monkeypatch.setattr("gapbs_framework._files.delimited._LARGE", 0)

    def read(files, **options):
        folder = tmp_path_factory.mktemp("market")
        for name, content in files.items():
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Market.read(folder, **options)

    return read
