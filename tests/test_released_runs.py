"""A run's name keeps the settings that it was released with, but for the corrections listed."""

import json
import math
import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from support import releases

from clyde import runs

# Each is in docs/install.md, under "Upgrading": the releases and runs affected, and the new values.
BASE_FAMILY = (
    r"base|dispersed|(retro|creel|without|m_times|no|f_max)(_.*)?|logistic_sel|alt_m|est_m"
    r"|survey_only|max_age_6|smpl_size|survey_hurdle|plus_group"
)
NEW_READING = {
    "shared_selectivity": ["Q1 part 1", "Q1 part 2", "Q4 part 1", "Q4 part 2"],
    "per_recruit_age": 6,
    "scenario_recruitment": "fitted",
}
IN_THE_PACKAGE = [
    (
        ["06aea3a"],
        r"integrated(_retro_.*)?|prior_.*|ensemble_.*",
        {"surveys_before_recruits": ["Q1 part 1", "Q1 part 2"]},
    ),
]
IN_THE_STOCK_FOLDER = [  # so not in a project that an earlier `clyde init` made
    (["c5ed469", "06aea3a", "a2c915b"], BASE_FAMILY, NEW_READING),
    (["c5ed469", "06aea3a", "a2c915b"], rf"(?!f_max_)({BASE_FAMILY})", {"f_max": math.inf}),
]
ASK = """
import json, clyde
from clyde import runs
stock = clyde.load_stock()
named = {name: run.model.resolved(stock).settings() for name, run in runs.named(stock).items()}
print(json.dumps([clyde.__file__, stock.settings, named]))
"""


@pytest.fixture(scope="module", params=releases.COMMITS)
def released(request, tmp_path_factory):
    """The commit, its stock.toml's settings and each run's, as its own code gives them."""
    folder = tmp_path_factory.mktemp("release")
    releases.unpack(request.param, folder, "clyde", "data/clyde", "stan")
    own = {**os.environ, "PYTHONPATH": str(folder), "CLYDE_PROJECT": str(folder)}
    said = subprocess.check_output([sys.executable, "-c", ASK], cwd=folder, env=own)
    package, *settings = json.loads(said)
    assert package.startswith(str(folder))
    return request.param, *settings


def changes(run, stock, then):
    """A setting that is newer than the release counts if it is not at its default."""
    pair = run.model.resolved(stock).settings(), type(run.model)().settings()
    now, defaults = json.loads(json.dumps(pair))
    then = defaults | then
    return {name: now.get(name, "gone") for name in then if now.get(name, "gone") != then[name]}


@pytest.mark.parametrize("own_project", [False, True])
def test_a_released_name_keeps_its_settings(released, stock, own_project):
    commit, table, named = released
    corrections = IN_THE_PACKAGE if own_project else IN_THE_PACKAGE + IN_THE_STOCK_FOLDER
    stock = replace(stock, settings=table) if own_project else stock
    known = runs.known(stock)
    assert len(named) > 40
    for name, then in named.items():
        listed = {}
        for commits, names, values in corrections:
            listed |= values if commit in commits and re.fullmatch(names, name) else {}
        assert changes(known[name], stock, then) == listed, name


def test_the_old_meanings_have_names(released, stock):
    commit, _, named = released
    known = runs.known(stock)
    if commit in IN_THE_STOCK_FOLDER[0][0]:
        assert changes(known["capped"], stock, named["base"]) == {}
    if commit in IN_THE_PACKAGE[0][0]:
        assert changes(known["bridge_zeros"], stock, named["integrated"]) == {}
