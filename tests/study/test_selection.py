import pytest

from lrs_study.config.schema import load_study
from lrs_study.selection import Selection


@pytest.mark.parametrize(
    ("change", "is_replaced", "is_exported"),
    [
        ({}, False, False),
        ({"draws": 50}, False, False),
        ({"samples": "samples.csv"}, False, True),
        ({"samples": "samples.csv", "adjust": ["batch"]}, True, True),
        ({"hidden_factors": 2}, True, False),
        ({"top_variance": 20}, True, True),
    ],
)
def test_a_shipped_data_set_is_the_papers_only_while_its_values_are(
    change, is_replaced, is_exported, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "samples.csv").write_text("sample,batch\n1,a\n2,b\n")
    selection = Selection(load_study({"datasets": {"ceu": change}}))
    assert selection.replaced == ["ceu"] * is_replaced
    assert bool(selection.get_replaced_note("ceu")) == is_replaced
    assert selection.exported == ["ceu"] * is_exported
