"""The reader's guide names functions and tests that exist."""

import re
from pathlib import Path

import lrs

GUIDE = Path(lrs.__file__).parent / "paper/README.md"


def test_each_name_is_defined_in_the_file_that_it_links_to():
    text = GUIDE.read_text()
    files = dict(re.findall(r"^\[(\w+)\]: (\S+)", text, re.MULTILINE))
    links = re.findall(r"\[`(\w+)`\][\[(]([^\])]+)", text)
    assert len(links) >= 36
    for name, target in links:
        source = (GUIDE.parent / files.get(target, target)).read_text()
        assert re.search(rf"^(def|class) {name}\b", source, re.MULTILINE), name
