import pytest

from lrs.data import read_data
from lrs.data.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file, whose name says nothing of its format."""

    def read_content(content, keep_gaps=False, max_q=None, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, ReadOptions(**options), keep_gaps, max_q)

    return read_content
