"""What benchmarks/fuzz.py has found, and a few inputs at random."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.command import FIXTURES
from support.parsers import TARGETS


@pytest.mark.parametrize("path", sorted((FIXTURES / "fuzz").iterdir()), ids=lambda path: path.name)
def test_what_once_broke_a_parser(path):
    assert TARGETS[path.name.partition("-")[0]](path.read_bytes()) is None


@pytest.mark.campaign
@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=15)
@given(st.binary(min_size=4, max_size=40))
def test_random_bytes(name, data):
    assert TARGETS[name](data) is None
