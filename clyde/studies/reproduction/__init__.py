"""Our measure of each claim in data/published/clyde_claims.csv.

Every measure comes from fits to the paper's years, however many have been added since.
"""

import pandas as pd

from clyde import paths
from clyde.studies.reproduction._claims import Measures, published
from clyde.studies.reproduction._other_fits import CONTRASTING, OtherFits
from clyde.studies.reproduction._own_fit import OwnFit

__all__ = ["CONTRASTING", "Measures", "Reproduction", "counterparts", "published"]


def counterparts() -> pd.DataFrame:
    """The paper's figures and tables, with Markdown links to ours."""
    items = pd.read_csv(paths.data("published", "clyde_figures.csv"), keep_default_na=False)
    kinds = {"fig": "Figure", "tab": "Table", "eq": "equation"}

    def link(target: str) -> str:
        return f"[{kinds[target.partition('#')[2].partition('-')[0]]}]({target})"

    here = [", ".join(map(link, labels.split())) or None for labels in items["labels"]]
    return pd.DataFrame({"In the paper": items["item"], "Here": here, "Note": items["note"]})


class Reproduction(OwnFit, OtherFits):
    """The paper's analysis, repeated on a stock cut to the paper's last year.

    `run` takes the place of the paper's base run. A measure is draws, or one number with its
    Monte Carlo error.
    """

    def measures(self) -> Measures:
        """A measure of every claim."""
        others = self.sensitivity() | self.production() | self.creels()
        return self.own_measures() | self.retrospective() | others
