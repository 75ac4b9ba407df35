import numpy as np
import pandas as pd
import pytest

from clyde.analysis import monte_carlo
from clyde.errors import UserError
from clyde.report import text
from clyde.report.tables import scorecard

HEADER = "id,claim,source,published,lower,upper,unit\n"


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """Write the claims of a paper called "p"."""
    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    (tmp_path / "data" / "published").mkdir(parents=True)

    def write(*rows, header=HEADER):
        (tmp_path / "data/published/p_claims.csv").write_text(header + "\n".join(rows))

    return write


@pytest.mark.parametrize(
    ("figures", "ours", "verdict"),
    [
        ("100,,,t", 114, "reproduced"),
        ("100,,,t", 86, "reproduced"),
        ("100,,,t", 116, "close"),
        ("100,,,t", 76, "close"),
        ("100,,,t", 126, "differs"),
        ("-100,,,t", -110, "reproduced"),
        ("100,,,t", np.linspace(90, 310, 101), "uninformative"),  # only our interval reaches it
        ("100,,,t", np.linspace(150, 250, 101), "differs"),
        ("100,95,105,t", 104, "reproduced"),
        ("100,95,105,t", 110, "close"),  # within 15%, but outside the published interval
        ("100,10,900,t", 200, "differs"),  # a wide published interval is not enough
        (",100,150,t", 149, "reproduced"),
        (",100,150,t", 151, "close"),
        (",100,150,t", 70, "differs"),
        (",,0.1,", 0.001, "reproduced"),
        (",,0.1,", 0.11, "differs"),  # near, but on the wrong side
        (",,0.1,", 0.2, "differs"),
        (",400,,t", 4000, "reproduced"),
        (",0,,", -0.001, "differs"),
        (",0,,", np.linspace(-2, 1, 101), "uninformative"),
        ("100,,,t", scorecard.Limits(99, 200, 300), "uninformative"),
        ("100,,,t", scorecard.Limits(101, 200, 300), "differs"),
        ("2001,,,year", 2001, "reproduced"),
        ("2001,,,year", 2002, "differs"),
        (",2003,2007,year", 2005, "reproduced"),
        (",,1,", np.nan, "differs"),
        ("100,,,t", [np.nan, 99, 101, np.nan], "reproduced"),
    ],
)
def test_the_rule(paper, figures, ours, verdict):
    paper(f"x,A claim,Table 1,{figures}")
    assert scorecard.score("p", {"x": ours}).verdict["x"] == verdict


@pytest.mark.parametrize(
    ("median", "shown"),
    [(100, "reproduced"), (114.5, "reproduced (borderline)"), (120, "close"), (160, "differs")],
)
def test_a_verdict_within_monte_carlo_error_of_its_threshold_is_borderline(paper, median, shown):
    paper("x,A claim,Table 1,100,,,t")
    noise = np.random.default_rng(1).normal(0, 20, 2000)  # the median's error is about 0.56
    card = scorecard.score("p", {"x": median + noise - np.median(noise)})
    assert scorecard.display(card).Verdict[0] == shown


def test_a_single_number_is_borderline_by_its_own_error(paper):
    paper("x,A claim,Table 1,100,,,t")
    ours = monte_carlo.Estimate(113)
    for ours.error, borderline in [(0.6, False), (0.7, True)]:
        assert scorecard.score("p", {"x": ours}).borderline["x"] == borderline


def test_a_tolerance_can_only_be_stricter(paper):
    rows = "a,A,T,100,,,,0.05", "b,B,T,100,,,,", "c,C,T,100,,,,0.5"
    paper(*rows, header=HEADER.strip() + ",tolerance\n")
    card = scorecard.score("p", {"a": 110, "b": 110, "c": 120})
    assert list(card.verdict) == ["close", "reproduced", "close"]


def test_kinds_of_claim_are_counted_apart_and_runs_stand_side_by_side(paper):
    rows = "a,A,T1,1,,,,", "b,B,T1,,1,,,", "c,C,T2,1,,,,tuned", "d,D,T2,1,,,,"
    paper(*rows, header=HEADER.strip() + ",kind\n")
    cards = {
        "One": scorecard.score("p", {"a": 1, "b": 2, "c": 1, "d": 9}),
        "Two": scorecard.score("p", {"c": 1.2}),
    }
    assert scorecard.tally(cards).to_numpy().tolist() == [
        ["One", "Open test", 1, 0, 0, 1, 0],
        ["One", "Limit or range", 1, 0, 0, 0, 0],
        ["One", "Tuning target", 1, 0, 0, 0, 0],
        ["Two", "Tuning target", 0, 1, 0, 0, 0],
    ]
    table = scorecard.beside(cards)
    assert list(table.loc[2]) == ["C [T2; tuning target]", "1", "1.0", "reproduced", "1.2", "close"]
    assert table["Two"].isna().tolist() == [True, True, False, True]
    paper("a,A,T,1,,,,easy", header=HEADER.strip() + ",kind\n")
    with pytest.raises(UserError, match="claim 'a': kind must be"):
        scorecard.read_claims("p")


def test_measured_claims_keep_the_files_order_with_our_interval(paper):
    paper("a,First,T1,1,,,", "b,Second,T1,2,,,", "c,Third,T1,500,,,")
    card = scorecard.score("p", {"c": np.arange(1001), "a": 1})
    assert list(card.index) == ["a", "c"]
    assert list(card.loc["c", ["lower", "reproduced", "upper"]]) == [25, 500, 975]
    assert scorecard.score("p", {}).empty


def test_a_difference_is_explained_or_flagged(paper):
    paper("a,First,T1,1,,,", "b,Second,T1,1,,,", "c,Third,T1,1,,,", "d,Fourth,T1,1,,,")
    reasons = {"a": "No longer needed.", "b": "The prior.", "c": "The prior."}
    card = scorecard.score("p", {"a": 1, "b": 5, "c": 1.2, "d": 5}, reasons)
    shared, unexplained = scorecard.explained(card).splitlines()
    assert shared == "- **Second** (differs); **Third** (close). The prior."
    assert "Fourth" in unexplained and text.FLAG in unexplained


def test_what_readers_see_and_the_csv_file(paper, tmp_path):
    paper(
        "a,BMSY,Table 2,2431,1807,3473,t", "b,Ratio,Summary,,,0.1,", "c,Peak,Text,,2003,2007,year"
    )
    ours = {"a": scorecard.Limits(2010, 2200, 2390), "b": 0.04321, "c": 2005}
    card = scorecard.score("p", ours)
    shown = scorecard.display(card)
    assert list(shown.Published) == ["2,431 (1,807 to 3,473)", "at most 0.1", "2003 to 2007"]
    assert list(shown.Ours) == ["2,200 (2,010 to 2,390)", "0.043", "2005"]
    scorecard.write({"Paper": card}, tmp_path / "out" / "scorecard.csv")
    assert (tmp_path / "out" / "scorecard.csv").read_text().splitlines()[:3] == [
        "claim,source,published,lower,reproduced,upper,verdict,borderline,kind",
        'BMSY (t),"Paper, Table 2",2431,2010,2200,2390,reproduced,False,test',
        '"Ratio, published as at most 0.1","Paper, Summary",0.1,,0.04321,,'
        "reproduced,False,one-sided",
    ]


def test_blank_figures_come_from_a_table_kept_elsewhere(paper):
    paper("a,First,T2,,,,", "b,Second,T1,7,,,")
    table = pd.DataFrame({"published": [2.0], "lower": [1.0], "upper": [3.0]}, index=["a"])
    assert list(scorecard.read_claims("p", table).published) == [2, 7]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["a,A,T,1,,,", "a,B,T,2,,,"], "claim 'a': this id is used twice"),
        (["a,A,T,about 5,,,"], "claim 'a': published is not a number"),
        (["a,A,T,,,,"], "claim 'a': give a published value"),
        (["a,A,T,,3,2,"], "claim 'a': lower is above upper"),
        (["aa,A,T,1,,,"], "Did you mean 'aa'"),
    ],
)
def test_bad_claims_are_named(paper, rows, message):
    paper(*rows)
    with pytest.raises(UserError, match=message):
        scorecard.score("p", {"a": 1})


def test_a_missing_file_or_column_is_named(paper):
    with pytest.raises(UserError, match=r"p_claims\.csv: no such file"):
        scorecard.read_claims("p")
    paper("a,A", header="id,claim\n")
    with pytest.raises(UserError, match="lacks source, published"):
        scorecard.read_claims("p")
