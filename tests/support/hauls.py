"""Works out data/clyde/hauls/totals.csv from the files that `make data` fetches.

To print the table: python tests/support/hauls.py external
"""

import sys
from pathlib import Path

import pandas as pd

RECTANGLES = ["39E4", "39E5", "40E4", "40E5"]
EDGE = -5.55  # degrees east: the hauls to the east of it give the paper's index
COD = 126436  # its WoRMS AphiaID
SPAWNING = [3, 63]  # on the four-stage and the six-stage scale of maturity
HAUL = ["year", "quarter", "number"]


def read_hauls(folder: Path) -> pd.DataFrame:
    """The hauls of the present survey design, up to the last year in which cod were aged."""
    hauls = pd.read_csv(folder / "swc_ibts_haul_totals" / "hauls.csv.gz", dtype={"stat_rec": str})
    hauls = hauls[hauls.stat_rec.isin(RECTANGLES) & hauls.year.between(2011, 2019)]
    hauls = hauls.assign(number=hauls.haul_id.str.split().str[-1].astype(int)).set_index(HAUL)
    assert hauls.index.is_unique
    return hauls


def read_cod(folder: Path) -> pd.DataFrame:
    """The aged cod of the whole survey. A row stands for `NoAtALK` like fish."""
    path = folder / "datras_ca_scotland_ireland" / "SCOWCGFS_CA.csv.gz"
    columns = ["Year", "Quarter", "HaulNo", "Valid_Aphia", "Age", "Sex", "Maturity", "NoAtALK"]
    fish = pd.read_csv(path, usecols=columns).set_index(columns[:3]).rename_axis(HAUL)
    return fish[(fish.Valid_Aphia == COD) & (fish.Age >= 0)]


def count_by_haul(hauls: pd.DataFrame, cod: pd.DataFrame) -> pd.DataFrame:
    """Counts of aged cod. They are missing where a haul caught cod and none has a record."""
    cod = cod[cod.index.isin(hauls.index)]
    adult, male = cod.Age >= 2, cod.Sex == "M"
    assert cod.Age.max() <= 6 and cod.Sex[adult].isin(["M", "F"]).all()
    kinds = {f"age_{age}": cod.Age == age for age in range(7)} | {
        "males_age_2": male & (cod.Age == 2),
        "males_older": male & (cod.Age >= 3),
        "spawning": adult & cod.Maturity.isin(SPAWNING),
        "hauls_with_older": cod.Age >= 3,
    }
    counts = pd.DataFrame(kinds).mul(cod.NoAtALK, axis=0).groupby(HAUL).sum().reindex(hauls.index)
    counts["hauls_with_older"] = counts.hauls_with_older.clip(upper=1)
    counts.loc[hauls.cod_number == 0] = 0
    return counts


def totals(folder: Path) -> pd.DataFrame:
    hauls = read_hauls(folder)
    table = pd.DataFrame(
        {
            "survey": hauls.index.get_level_values("quarter").map("Q{}".format),
            "place": (hauls.longitude > EDGE).map({True: "firth", False: "west"}),
            "hauls": 1,
            "hours": hauls.haul_dur,
            "swept_km2": hauls.area_swept,
            "cod": hauls.cod_number.round(),  # FishGlob's rates leave 2.1 for a catch of 2
            "cod_kg": hauls.cod_kg,
        },
        hauls.index,
    ).join(count_by_haul(hauls, read_cod(folder)))
    keys = ["survey", "place", "year"]
    groups = table.groupby(keys)
    summed = groups.sum().where(groups.count().eq(groups.size(), axis=0))
    # No Q4 cod has a stage of maturity.
    summed.loc["Q4", "spawning"] = float("nan")
    return summed.round({"hours": 2, "swept_km2": 4, "cod_kg": 2})


if __name__ == "__main__":
    totals(Path(sys.argv[1])).to_csv(sys.stdout, na_rep="NA", float_format="%g")
