"""The two ways to run Stan's sampler: CmdStan, and the embedded engine that needs no compiler."""

import hashlib
import logging
import tempfile
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
from filelock import FileLock

from clyde import paths
from clyde.errors import UserError, unknown
from clyde.sampling.job import Job

ENGINES = ("auto", "cmdstan", "embedded")

Arrays = dict[str, np.ndarray]  # each of shape (chain, draw, ...)

# Stan's sampler columns under ArviZ's names
_STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Kernel:
    """A tuned sampler, which an engine runs with no further adaptation."""

    inverse_metric: np.ndarray
    step_size: float
    max_depth: int


def choose(engine: str) -> tuple[str, str]:
    """The name and version of the engine to use. `auto` takes CmdStan if it is installed."""
    if engine not in ENGINES:
        raise UserError(unknown("engine", engine, ENGINES))
    if engine != "embedded" and (version := _cmdstan_version()):
        return "cmdstan", version
    if engine == "cmdstan":
        raise UserError(
            "CmdStan is not installed. Install it with `python -m cmdstanpy.install_cmdstan` "
            "(it needs a C++ compiler), or set CMDSTAN to its folder. "
            "`--engine embedded` needs no installation."
        )
    return "embedded", metadata.version("stanli")


def _cmdstan_version() -> str | None:
    import cmdstanpy

    logging.getLogger("cmdstanpy").disabled = True
    try:
        cmdstanpy.cmdstan_path()
    except ValueError:
        return None
    return ".".join(map(str, cmdstanpy.cmdstan_version() or ("unknown",)))


class Embedded:
    def __init__(self, job: Job, threads: int) -> None:
        import stanli

        self.model = stanli.Model(stan_code=job.source, data=job.data)
        self.threads = threads

    def sample(
        self, kernel: Kernel, starts: list[dict[str, Any]], draws: int, seed: int
    ) -> tuple[Arrays, Arrays]:
        fit = self.model.sample(
            chains=len(starts),
            inits=[self.model.unconstrain(start) for start in starts],
            warmup=0,
            samples=draws,
            seed=seed,
            adapt_engaged=False,
            metric="dense_e",
            inv_metric=kernel.inverse_metric,
            step_size=kernel.step_size,
            max_depth=kernel.max_depth,
            parallel_chains=self.threads,
            refresh=0,
        )
        stats = {name: fit[column].reshape(len(starts), -1) for column, name in _STATS.items()}
        return {name: fit.draws(name) for name in fit.variables}, stats


class CmdStan:
    def __init__(self, job: Job, threads: int) -> None:
        self.model = compiled(job.source)
        self.data = job.data
        self.threads = threads

    def sample(
        self, kernel: Kernel, starts: list[dict[str, Any]], draws: int, seed: int
    ) -> tuple[Arrays, Arrays]:
        return self.run(
            starts,
            iter_warmup=0,
            iter_sampling=draws,
            seed=seed,
            adapt_engaged=False,
            metric="dense_e",
            inv_metric=kernel.inverse_metric,
            step_size=kernel.step_size,
            max_treedepth=kernel.max_depth,
            sig_figs=15,  # the last draw starts the next batch
        )

    def run(self, starts: list[dict[str, Any]], **options: Any) -> tuple[Arrays, Arrays]:
        """One chain from each start, with CmdStan's defaults unless `options` say otherwise."""
        with tempfile.TemporaryDirectory() as folder:
            fit = self.model.sample(
                data=self.data,
                chains=len(starts),
                inits=starts,
                parallel_chains=self.threads,
                output_dir=folder,
                show_progress=False,
                **options,
            )
            columns = fit.method_variables()
            arrays = {
                name: values.reshape(len(starts), -1, *values.shape[1:])
                for name, values in fit.stan_variables().items()
                if values.size
            }
        return arrays, {name: columns[column].T for column, name in _STATS.items()}


def compiled(source: str) -> Any:
    """A CmdStan executable for this program, built once and kept in the cache."""
    import cmdstanpy

    version = choose("cmdstan")[1]
    folder = (
        paths.cache() / "programs" / hashlib.sha256(f"{version}{source}".encode()).hexdigest()[:16]
    )
    folder.mkdir(parents=True, exist_ok=True)
    # One lock for all programs: simultaneous first builds would corrupt CmdStan's own libraries.
    with FileLock(folder.parent / "compile.lock"):
        if (
            not (folder / "model.stan").exists()
            or (folder / "model.stan").read_bytes() != source.encode()
        ):
            (folder / "model.stan").write_bytes(source.encode())
        return cmdstanpy.CmdStanModel(stan_file=folder / "model.stan")
