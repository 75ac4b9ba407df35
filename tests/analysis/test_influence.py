import numpy as np
import pytest
from support.diag import steady_fit, surveys

from clyde.analysis.influence import reweighted
from clyde.errors import UserError


def test_reweighting_matches_the_exact_refit():
    old, new = surveys(years=5), surveys(years=5)
    old[0, 0], new[0, 0], new[1, 1] = np.nan, 200, np.nan  # add one value and drop another
    fit = steady_fit(old, draws=4000)
    changed = reweighted(fit, "survey_biomass", new, "changed")
    exact = steady_fit(new, draws=4000).draws["b_msy"].median().item()
    assert exact > 1.04 * fit.draws["b_msy"].median().item()
    assert changed.draws["b_msy"].median().item() == pytest.approx(exact, rel=0.01)
    assert not changed.caveats


def test_no_change_keeps_every_draw():
    fit = steady_fit(surveys())
    same = reweighted(fit, "survey_biomass", surveys(), "same")
    assert same.provenance["effective_draws"] == pytest.approx(600)
    np.testing.assert_array_equal(same.draws["peb"], fit.draws["peb"])


def test_a_large_change_is_marked_and_a_new_zero_refused():
    fit = steady_fit(surveys())
    assert "too few effective" in reweighted(fit, "survey_biomass", 2 * surveys(), "far").label
    with pytest.raises(UserError, match="only the positive values"):
        reweighted(fit, "survey_biomass", 0 * surveys(), "empty")
