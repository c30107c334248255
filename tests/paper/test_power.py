import ast

import pytest

from tests.paper.power import FAULTS, ROOT


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_still_fits_the_source(name):
    fault = FAULTS[name]
    assert ast.dump(ast.parse(fault.apply(ROOT))) != ast.dump(ast.parse((ROOT / fault.file).read_text()))
    file, function = fault.test.partition("[")[0].split("::")
    assert f"def {function}(" in (ROOT / "tests" / file).read_text()
