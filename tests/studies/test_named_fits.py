from clyde import paths, runs
from clyde.studies import named_fits


def test_a_profile_reuses_the_named_runs(stock):
    def names(setting, *values):
        return [
            r.name for r in named_fits.across(runs.BASE, setting, values, runs.named(stock), None)
        ]

    assert names("f_max", 1.5, 2.5, float("inf")) == ["f_max_1.5", "base (f_max=2.5)", "base"]
    assert names("natural_mortality_multiplier", 0.7, 1) == ["m_times_0.7", "base"]


def test_a_folder_is_fitted_with_the_first_run_named_and_changes_go_to_the_runs(stock, monkeypatch):
    monkeypatch.chdir(paths.project())
    words = ["data/clyde/", "integrated", "integrated"]
    found = named_fits.compared(words, runs.named(stock), None, {"f_max": 3})
    assert [(run.name, data and data.digest) for run, data in found] == [
        ("integrated on data/clyde", stock.digest),
        ("integrated", None),
        ("integrated (f_max=3)", None),
    ]
    assert found[0][0].model == runs.INTEGRATED.model


def test_each_member_of_a_group_is_compared_with_its_own_refit(stock):
    folder = str(paths.data("clyde"))
    sources = named_fits.compared(["states", folder], runs.known(stock), None, {})
    pairs = named_fits.paired([run for run, _ in sources], ["states", folder])
    assert [[each.name for each in pair] for pair in pairs] == [
        [run.name, f"{run.name} on {paths.data('clyde').as_posix()}"] for run in runs.STATES
    ]
