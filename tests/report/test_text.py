import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_role import myst_role_plugin

from clyde.report import text
from clyde.report.page import notes


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (2431.7, "2,430"),
        (104.4, "104"),
        (99.7, "100"),
        (52.4, "52"),
        (9.96, "10"),
        (5, "5.0"),
        (0.5, "0.50"),
        (-0.0123, "−0.012"),
        (0, "0"),
        (3.21e-9, "3.2×10⁻⁹"),
        (np.nan, "–"),
        (np.inf, "∞"),
    ],
)
def test_numbers_have_no_false_precision(value, written):
    assert text.number(value) == written


def test_precision_can_be_chosen():
    assert text.number(0.19634, 3) == "0.196"
    assert text.number(1234.56, decimals=0) == "1,235"
    assert text.number(-0.001, decimals=2) == "0.00"


def test_an_interval_leaves_out_missing_draws():
    draws = np.append(np.arange(1001.0), np.nan)
    assert text.interval(draws, "t") == "500\N{NO-BREAK SPACE}t (25 to 975)"
    assert text.interval([np.nan]) == "–"
    assert text.interval([1, 2, np.inf]) == "2.0 (1.0 to ∞)"


def test_a_probability_never_claims_certainty():
    assert [text.probability(p) for p in (0, 0.874, 1)] == ["<1%", "87%", ">99%"]
    assert text.probability(np.array([True, False, False, False])) == "25%"
    assert [text.percent(p) for p in (0.034, 0.5, -0.2)] == ["3.4%", "50%", "−20%"]


def test_lists_and_years():
    assert [text.listing(x) for x in ("", "a", "abc")] == ["none", "a", "a, b and c"]
    assert text.years([2003, 1990, 2001, 2002, 1991, 1994]) == "1990–1991, 1994 and 2001–2003"


def test_only_an_overturned_conclusion_is_flagged_and_noted(tmp_path, monkeypatch):
    (tmp_path / "msy").mkdir()
    monkeypatch.setenv(notes.VARIABLE, str(tmp_path / "msy"))
    assert text.conclusion(True, "It rose.") == "It rose."
    assert text.conclusion(np.nan > 1, "It fell.") == f"It fell. {text.FLAG}"
    assert notes.collect(tmp_path, "overturned") == ["msy: It fell."]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text("ab1\\`*_{}[]()<>|$&#~!:;/\"'-+=.@", min_size=1))
def test_escaped_text_reads_back_as_it_was(words):
    parser = MarkdownIt().enable("strikethrough").use(dollarmath_plugin).use(myst_role_plugin)
    tokens = parser.parseInline(text.plain(words))[0].children
    assert [(token.type, token.content) for token in tokens] == [("text", words)]


def test_inline_values():
    assert text.inline(xr.DataArray(2019)) == "2019"
    assert text.inline(np.float64(0.12345)) == "0.12"
    assert text.inline("*a* $x_1$") == "&#42;a&#42; $x_1$"
    assert text.inline(r"\$x\$") == "&#36;x&#36;"
    assert text.inline(text.Markup("*a*")) == "*a*"
    with pytest.raises(TypeError, match="one number"):
        text.inline(np.arange(3))
