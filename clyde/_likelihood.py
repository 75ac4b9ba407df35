"""How a fit says that its observations arise: their density, and new ones like them.

For each observed variable X the draws hold `expected_X`, and either `X_sd` (lognormal, with
`X_zero_probability` if zeros can occur) or `X_dispersion` (Dirichlet-multinomial over `age`, with
the sample size among the variable's attributes).
"""

import numpy as np
import xarray as xr


def described_by(parameter: str, real: xr.Dataset, draws: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, values in real.items()
        if f"{name}_{parameter}" in draws and "year" in values.dims and values.count() > 0
    ]


def like(values: xr.DataArray, observed: xr.DataArray) -> np.ndarray:
    """Draws of a quantity, as an array shaped (sample, *observed.shape)."""
    aligned = values.reindex({dim: observed[dim] for dim in observed.dims if dim in values.dims})
    sizes = {"sample": values.sizes["sample"], **observed.sizes}
    return aligned.variable.set_dims(sizes).values


def terms(observed: xr.DataArray, draws: xr.Dataset) -> np.ndarray:
    """Each cell's share of the log likelihood, shaped (sample, *observed.shape). A gap has none.

    A total's density is that of its logarithm. A sample of ages has the multinomial coefficient,
    a constant that Stan leaves out, and its terms for the whole sample are shared among the ages.
    """
    from scipy.special import gammaln

    def at(name: str, cells: np.ndarray) -> np.ndarray:
        return like(draws[name.replace("X", str(observed.name))], observed)[:, cells]

    found = np.zeros((draws.sizes["sample"], *observed.shape))
    positive, zero = observed.values > 0, observed.values == 0
    seen, expected = observed.values[positive], at("expected_X", positive)
    if f"{observed.name}_dispersion" in draws:
        size, dispersion = observed.attrs["sample_size"], at("X_dispersion", positive)
        weight = dispersion * (expected + 1e-100)
        whole = gammaln(dispersion) - gammaln(dispersion + size) + gammaln(size + 1)
        own = gammaln(size * seen + weight) - gammaln(weight) - gammaln(size * seen + 1)
        found[:, positive] = own + seen * whole
        return found
    sd = at("X_sd", positive)
    found[:, positive] = -((np.log(seen / expected) / sd) ** 2 + np.log(2 * np.pi * sd**2)) / 2
    if f"{observed.name}_zero_probability" in draws:
        found[:, positive] += np.log1p(-at("X_zero_probability", positive))
        found[:, zero] = np.log(at("X_zero_probability", zero))
    return found


def pointwise(real: xr.Dataset, draws: xr.Dataset) -> xr.Dataset:
    """The log likelihood by `sample` and `point`: one total, or one whole sample of ages."""
    samples, columns, labels = described_by("dispersion", real, draws), [], []
    for name in described_by("sd", real, draws) + samples:
        found = xr.DataArray(terms(real[name], draws), dims=("sample", *real[name].dims))
        found = found.assign_coords(real[name].coords)
        if name in samples:
            found = found.sum("age", skipna=False)
        found = found.stack(point=found.dims[1:])
        found = found.isel(point=found.any("sample").values)  # not gaps, nor zeros that are certain
        columns.append(found.values)
        labels += [", ".join(map(str, (name, *cell))) for cell in found["point"].values]
    return xr.Dataset({"observation": (("sample", "point"), np.hstack(columns))}, {"point": labels})


def replicate(real: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    made = xr.Dataset(coords=real.coords)
    for name in described_by("sd", real, draws):
        observed = real[name]
        expected = like(draws[f"expected_{name}"], observed)
        values = expected * rng.lognormal(0, np.nan_to_num(like(draws[f"{name}_sd"], observed)))
        if f"{name}_zero_probability" in draws:
            chance = like(draws[f"{name}_zero_probability"], observed)
            values = np.where(rng.random(values.shape) < chance, 0.0, values)
        values = np.where(observed.isnull(), np.nan, values)
        made[name] = (("sample", *observed.dims), values, observed.attrs)
    for name in described_by("dispersion", real, draws):
        observed = real[name].transpose(..., "age")
        weights = like(draws[f"expected_{name}"] * draws[f"{name}_dispersion"], observed)
        weights = np.where(observed.isnull(), 0.0, weights)
        sampled = observed.sum("age").values > 0
        size = round(observed.attrs["sample_size"])
        values = np.full(weights.shape, np.nan)
        values[:, sampled] = rng.multinomial(size, _dirichlet(weights[:, sampled], rng)) / size
        values = np.where(observed.isnull(), np.nan, values)
        made[name] = (("sample", *observed.dims), values, observed.attrs)
    return made


def _dirichlet(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dirichlet draws along the last axis, which NumPy's own does not broadcast over."""
    # On the log scale, because a gamma variate with a small shape underflows to zero.
    exponential = rng.standard_exponential(weights.shape)
    logs = np.log(rng.gamma(weights + 1)) - exponential / np.maximum(weights, 1e-300)
    shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return shares / shares.sum(axis=-1, keepdims=True)
