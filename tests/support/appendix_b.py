"""Appendices B and E and our additions, written out in loops in their own parameters."""

import numpy as np
from scipy.special import expit, gammaln


def lognormal(x, median, sd):
    return -np.log(x * sd) - 0.5 * (np.log(x / median) / sd) ** 2


def normal(x, mean, sd):
    return -np.log(sd) - 0.5 * ((x - mean) / sd) ** 2


def dirichlet_multinomial(counts, gamma):
    total = gammaln(gamma.sum()) - gammaln(counts.sum() + gamma.sum())
    return total + sum(gammaln(n + g) - gammaln(g) for n, g in zip(counts, gamma, strict=True) if n)


def gamma_curve(age, alpha, mode):
    beta = mode / (alpha - 1)

    def unscaled(a):
        return (a / ((alpha - 1) * beta)) ** (alpha - 1) * np.exp(-a / beta)

    return unscaled(age + 0.5) / unscaled(mode)


def expected(p, constants):
    """Numbers at age and every expected observation, for one set of parameter values."""
    age = constants.age.values
    m = constants.natural_mortality.values * p.get("m_multiplier", 1)
    if "selectivity_shape" in p:
        s = gamma_curve(age, p["selectivity_shape"], p["selectivity_mode"])
    else:
        s = expit(2.197 * (age - p["selectivity_a50"]) / p["selectivity_range"])
    if "loss_level" in p:
        years = constants.year.values
        knots = np.linspace(years[0], years[-1], len(p["loss_level"]))
        m = m + np.outer(np.interp(years, knots, p["loss_level"]), age >= 2)
    f = p["f"]
    fishing = f[:, :, None] * s
    creels = np.zeros_like(m)
    if "log_creel_q" in p:
        creel_s = gamma_curve(age, p["creel_shape"], p["creel_mode"])
        creels = np.exp(p["log_creel_q"]) * np.outer(constants.creel_landings, creel_s)
    z = m + fishing.sum(axis=1) + creels

    n = np.zeros_like(m)
    n[:, 0], n[0, 1:] = np.exp(p["log_recruitment"]), np.exp(p["log_initial_numbers"])
    for y in range(1, len(n)):
        for a in range(1, len(age)):
            n[y, a] = n[y - 1, a - 1] * np.exp(-z[y - 1, a - 1])
        if constants.attrs["plus_group"]:
            n[y, -1] += n[y - 1, -1] * np.exp(-z[y - 1, -1])

    dying = n * (1 - np.exp(-z)) / z
    catch = fishing * dying[:, None]
    logit = np.full_like(m, np.inf)
    if "d50" in p:
        logit = 2.197 * (age - p["d50"][:, None]) / p["dr"][:, None]
    index = [
        expit(2.197 * (age - p["s50"][i]) / p["sr"][i])
        * constants.surveyed.isel(survey=i).values
        * np.exp(p["log_q"][i])
        * n
        * np.exp(-timing * z)
        for i, timing in enumerate(constants.survey_timing.values)
    ]
    for i, plus_age in enumerate(np.asarray(constants.get("survey_plus_age", []))):
        if not np.isnan(plus_age):
            index[i][:, age == plus_age] = index[i][:, age >= plus_age].sum(1, keepdims=True)
            index[i][:, age > plus_age] = 0
    before = 0
    if "f_before_spawning" in constants:
        before = (
            constants.f_before_spawning.values * (z - m) + constants.m_before_spawning.values * m
        )
    biomass = n * constants.stock_weight.values
    return {
        "numbers": n,
        "z": z,
        "biomass": biomass,
        "ssb": (biomass * constants.maturity.values * np.exp(-before)).sum(1),
        "survey": np.stack(index, axis=1) if index else None,
        "landings": catch * expit(logit)[:, None],
        "discards": catch * expit(-logit)[:, None],
        "creel_catch": creels * dying,
    }


def recruitment_density(p, ssb, lag, model, first_numbers):
    log_r = p["log_recruitment"]
    total = normal(p["sigma_r"], 0, model.sigma_r_scale)
    total += normal(p["log_initial_numbers"], first_numbers[1:], model.first_numbers_sd).sum()
    for y in range(len(log_r)):
        if y < (lag if model.recruitment == "beverton_holt" else 1):
            total += normal(log_r[y], first_numbers[0], model.first_numbers_sd)
        elif model.recruitment == "random_walk":
            total += normal(log_r[y], log_r[y - 1], p["sigma_r"])
        else:
            a, k, s = np.exp(p["log_a"]), np.exp(p["log_k"]), ssb[y - lag]
            median = a * s / (1 + s / k) + p.get("immigration", 0)
            total += normal(log_r[y], np.log(median), p["sigma_r"])
    if model.recruitment == "beverton_holt":
        total += normal(p["log_a"], *model.log_a_prior) + normal(p["log_k"], *model.log_k_prior)
    return total


def biomass_density(p, fitted, observed, constants):
    total = 0
    for (y, i), value in np.ndenumerate(observed.biomass_index.values):
        alive = fitted["biomass"][y] * np.exp(-constants.biomass_timing.values[i] * fitted["z"][y])
        tonnes = fitted["ssb"][y] if constants.biomass_spawning[i] else alive.sum()
        if value > 0:
            mean = np.exp(p["biomass_log_q"][i]) * tonnes
            total += lognormal(value, mean, p["biomass_index_sd"][i])
    return total


def log_density(p, observed, constants, model, first_numbers, partial_years=(), unseen=0):
    """The log posterior, up to a constant, inside the limits of the uniform priors.

    In `partial_years` the first fleet's landed weight covers only the ages that were reported.
    The last `unseen` year classes are in no sample.
    """
    surveys, years = list(observed.survey.values), observed.year.values
    if model.shared_selectivity and surveys:  # there is one curve for each quarter
        quarters = sorted({name[:2] for name in surveys})
        p = p | {x: p[x][[quarters.index(name[:2]) for name in surveys]] for x in ("s50", "sr")}
    fitted = expected(p, constants)
    f = p.get("f_if_open", p["f"])
    total = lognormal(f[1:], f[:-1], p["sigma_f"]).sum()
    if "immigration" in p:
        total += normal(p["immigration"], 0, model.immigration_scale)
    if "loss_level" in p:
        total += normal(p["loss_level"], 0, model.other_loss_scale).sum()
    for name in model.swept_area_surveys:
        efficiency = np.exp(p["log_q"][list(observed.survey.values).index(name)]) / (13 / 3.6)
        total += normal(np.log(efficiency), np.log(model.efficiency), model.efficiency_sd)
    if unseen:
        guides = p["log_recruitment"][:-unseen][-15:]
        total += normal(p["log_recruitment"][-unseen:], guides.mean(), guides.std(ddof=1)).sum()
    for walk in {"d50", "dr"} & set(p):
        total += lognormal(p[walk][1:], p[walk][:-1], p[f"sigma_{walk}"]).sum()
    if "m_multiplier" in p:
        total += lognormal(p["m_multiplier"], 1, 0.31)
    if model.recruitment != "free":
        total += recruitment_density(p, fitted["ssb"], int(constants.age[0]), model, first_numbers)
    if "biomass_index" in observed:
        total += biomass_density(p, fitted, observed, constants)
    if model.tied_catchability:
        earlier, later = (p["log_q"][surveys.index(name)] for name in model.tied_catchability)
        total += normal(later - earlier, 0, model.tied_catchability_sd)
    for pair in zip(model.tied_surveys[::2], model.tied_surveys[1::2], strict=True):
        earlier, later = map(surveys.index, pair)
        for name in ("s50", "sr"):
            total += normal(p[name][later], p[name][earlier], model.tied_selectivity_sd)
    for slope, name in zip(p.get("q_drift", []), model.drifting_surveys, strict=True):
        middle = years[observed.survey_total.sel(survey=name).notnull()].mean()
        fitted["survey"][:, surveys.index(name)] *= np.exp(slope * (years - middle) / 10)[:, None]
        total += normal(slope, 0, model.drift_sd)

    for series in ("survey", "landings", "discards"):
        name = "survey_total" if series == "survey" else series
        if name not in observed or not observed[name].size:
            continue
        hurdle = "survey_" if series == "survey" else ""
        ages = observed[f"{series}_at_age"]
        totals, shares = observed[name].values, ages.values
        weights = np.ones_like(fitted["numbers"])
        if series != "survey":
            weights = constants[f"{series}_weight"].values
        for y, i in np.ndindex(totals.shape):
            fish = fitted[series][y, i]
            aged = ~np.isnan(shares[y, i])
            partial = (
                series == "survey" or (name, i) == ("landings", 0) and years[y] in partial_years
            )
            mean = (fish * weights[y])[aged if partial and aged.any() else slice(None)].sum()
            if totals[y, i] > 0:
                total += lognormal(totals[y, i], mean, p[f"{name}_sd"][i])
            if f"{hurdle}z50" in p and not np.isnan(totals[y, i]) and mean > 0:
                x = 2.197 * (p[f"{hurdle}z50"] - np.log(mean)) / p[f"{hurdle}zr"]
                total -= np.logaddexp(0, -x if totals[y, i] == 0 else x)
            if aged.any():
                phi = np.broadcast_to(p[f"{series}_at_age_dispersion"], totals.shape[1])[i]
                counts = shares[y, i, aged] * ages.attrs["sample_size"]
                total += dirichlet_multinomial(counts, phi * fish[aged] / fish[aged].sum())

    if model.creels:
        y = list(constants.year.values).index(model.creel_year)
        cod = fitted["creel_catch"][y] * 1000
        kilograms = constants.creel_landings.values[y] * 1000
        mean_weight = cod @ constants.stock_weight.values[y] / cod.sum()
        total += lognormal(model.creel_cod_per_kg, cod.sum() / kilograms, 0.2)
        total += lognormal(model.creel_mean_weight, mean_weight, 0.2)
    return total
