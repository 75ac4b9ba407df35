"""Appendices B and E written out in loops, in the paper's own parameters."""

import numpy as np
from scipy.special import expit, gammaln


def lognormal(x, median, sd):
    return -np.log(x * sd) - 0.5 * (np.log(x / median) / sd) ** 2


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
    return {
        "numbers": n,
        "survey": np.stack(index, axis=1),
        "landings": catch * expit(logit)[:, None],
        "discards": catch * expit(-logit)[:, None],
        "creel_catch": creels * dying,
    }


def log_density(p, observed, constants, model):
    """The log posterior, up to a constant, inside the limits of the uniform priors."""
    fitted = expected(p, constants)
    f = p["f"]
    total = lognormal(f[1:], f[:-1], p["sigma_f"]).sum()
    for walk in {"d50", "dr"} & set(p):
        total += lognormal(p[walk][1:], p[walk][:-1], p[f"sigma_{walk}"]).sum()
    if "m_multiplier" in p:
        total += lognormal(p["m_multiplier"], 1, 0.31)

    for series in ("survey", "landings", "discards"):
        name = "survey_total" if series == "survey" else series
        if name not in observed:
            continue
        hurdle = "survey_" if series == "survey" else ""
        ages = observed[f"{series}_at_age"]
        totals, shares = observed[name].values, ages.values
        weights = np.ones_like(fitted["numbers"])
        if series != "survey":
            weights = constants[f"{series}_weight"].values
        for y, i in np.ndindex(totals.shape):
            fish = fitted[series][y, i]
            mean = fish @ weights[y]
            if totals[y, i] > 0:
                total += lognormal(totals[y, i], mean, p[f"{name}_sd"][i])
            if f"{hurdle}z50" in p and not np.isnan(totals[y, i]):
                x = 2.197 * (p[f"{hurdle}z50"] - np.log(mean)) / p[f"{hurdle}zr"]
                total -= np.logaddexp(0, -x if totals[y, i] == 0 else x)
            if not np.isnan(shares[y, i]).any():
                phi = np.broadcast_to(p[f"{series}_at_age_dispersion"], totals.shape[1])[i]
                counts = shares[y, i] * ages.attrs["sample_size"]
                total += dirichlet_multinomial(counts, phi * fish / fish.sum())

    if model.creels:
        y = list(constants.year.values).index(model.creel_year)
        cod = fitted["creel_catch"][y] * 1000
        kilograms = constants.creel_landings.values[y] * 1000
        mean_weight = cod @ constants.stock_weight.values[y] / cod.sum()
        total += lognormal(model.creel_cod_per_kg, cod.sum() / kilograms, 0.2)
        total += lognormal(model.creel_mean_weight, mean_weight, 0.2)
    return total
