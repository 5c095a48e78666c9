import pytest

from components.setup.examples import EXAMPLES
from components.setup.sources import first_values, read_setup
from core import Search


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_ends_in_a_design_that_passes_its_checks(name):
    key = f"example:{name}"
    front = Search(*read_setup(None, key, first_values(key, EXAMPLES[name].build()))).run()
    assert len(front) >= 10
    assert not front.knee.cautions()
