"""What ./do validate makes of known shortfalls."""

import numpy as np
import pytest

from validation.figures import Figure
from validation.shortfalls import Shortfalls


@pytest.fixture
def shortfalls(tmp_path):
    (tmp_path / "known.toml").write_text('[check]\n"φ, high" = 8\nlow = 2\n')
    return Shortfalls(tmp_path / "known.toml")


def high(value):
    return Figure("φ, high", value, at_most=5)


def low(value):
    return Figure("low", value, at_least=5)


def test_a_shortfall_passes_only_as_far_as_it_is_known(shortfalls):
    figures = [high(4), high(8), low(2), high(8.1), low(1.9), high(np.nan)]
    assert [shortfalls.allow("check", figure).passes() for figure in figures] == [True] * 3 + [False] * 3
    assert not shortfalls.allow("another", high(6)).passes()


def test_a_shortfall_only_tightens(shortfalls):
    def after(*figures):
        for figure in figures:
            shortfalls.tighten("check", figure)
        shortfalls.save()
        return Shortfalls(shortfalls.path).limits["check"]

    assert after(high(9), low(1), high(np.nan), Figure("new", 1, 0)) == {"φ, high": 8, "low": 2}
    assert after(high(6), low(4)) == {"φ, high": 6.12, "low": 3.92}
    assert after(high(5)) == {"low": 3.92}
