"""The two ways to run Stan's sampler: CmdStan, and the embedded engine that needs no compiler."""

import functools
import hashlib
import logging
import os
import sys
import tempfile
import warnings
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock

from clyde import _moved, paths
from clyde.errors import UserError, unknown
from clyde.sampling.job import Job, SamplingError
from clyde.sampling.program import STATS, Arrays, Kernel, Program

ENGINES = ("auto", "cmdstan", "embedded")

_SMALLEST = "parameters { real x; } model { x ~ std_normal(); }"


class Engine(Protocol):
    """Runs a tuned sampler. A `Program` is the embedded one."""

    def nuts(
        self, kernel: Kernel, starts: np.ndarray, draws: int, seed: int, threads: int
    ) -> tuple[np.ndarray, Arrays]: ...


def choose(engine: str) -> tuple[str, str]:
    """The name and version of the engine to use. `auto` takes CmdStan if it can compile."""
    if engine not in ENGINES:
        raise UserError(unknown("engine", engine, ENGINES))
    if engine == "cmdstan":
        return "cmdstan", _cmdstan_version()
    if engine == "auto" and (where := _cmdstan_folder()) and (version := _working(where)):
        return "cmdstan", version
    return "embedded", metadata.version("stanli")


def _cmdstan_folder() -> str | None:
    """The two places where cmdstanpy looks, since importing it is slow."""
    home = os.path.expanduser("~/.cmdstan")
    return os.environ.get("CMDSTAN") or (home if any(Path(home).glob("cmdstan-*")) else None)


@functools.cache
def _working(folder: str) -> str | None:
    """The version of the CmdStan in this folder. If it cannot compile, say so once."""
    try:
        version = _cmdstan_version()
        tried = paths.cache() / "programs" / f"works-{_hash(folder + version)}"
        if not tried.exists():
            compiled(_SMALLEST)
            tried.touch()
    except (UserError, OSError) as error:
        cause = str(error).splitlines()[0].split(". ")[0].rstrip(".")
        print(f"clyde: {cause}, so the embedded engine is used.", file=sys.stderr)
        return None
    return version


def _cmdstan_version() -> str:
    if folder := _cmdstan_folder():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # its bars are never shown
            import cmdstanpy

        logging.getLogger("cmdstanpy").disabled = True
        with suppress(ValueError, RuntimeError, OSError):
            cmdstanpy.cmdstan_path()
            return ".".join(map(str, cmdstanpy.cmdstan_version() or ("unknown",)))
    raise UserError(
        f"{f'There is no CmdStan in {folder}' if folder else 'CmdStan is not installed'}. "
        "Install it with `python -m cmdstanpy.install_cmdstan` (it needs a C++ compiler), or set "
        "CMDSTAN to its folder. `--engine embedded` needs no installation."
    )


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class CmdStan:
    def __init__(self, job: Job, program: Program | int) -> None:
        """The first release gave a number of threads in place of the program."""
        self.model, self.job = compiled(job.source), job
        self.threads = program if isinstance(program, int) else 1
        self.program = Program.of(job.source, job.data) if isinstance(program, int) else program

    def sample(
        self, kernel: Kernel, starts: list[dict[str, Any]], draws: int, seed: int
    ) -> tuple[Arrays, Arrays]:
        """As `nuts`, from and to the model's own parameters."""
        first = np.array([self.program.point(start) for start in starts])
        points, stats = self.nuts(kernel, first, draws, seed, self.threads)
        return self.program.outputs(points), stats

    def nuts(
        self, kernel: Kernel, starts: np.ndarray, draws: int, seed: int, threads: int
    ) -> tuple[np.ndarray, Arrays]:
        first = self.program.outputs(starts[:, None])
        arrays, stats = self.run(
            [self._parameters(first, (chain, 0)) for chain in range(len(starts))],
            threads,
            iter_warmup=0,
            iter_sampling=draws,
            seed=seed,
            adapt_engaged=False,
            metric="dense_e",
            inv_metric=kernel.inverse_metric,
            step_size=kernel.step_size,
            max_treedepth=kernel.max_depth,
            sig_figs=17,  # so that no draw is rounded on to a limit
        )
        places = np.ndindex(len(starts), draws)
        points = [self.program.point(self._parameters(arrays, place)) for place in places]
        return np.reshape(points, (len(starts), draws, -1)), stats

    def _parameters(self, arrays: Arrays, place: tuple[int, ...]) -> dict[str, Any]:
        return self.job.start | {name: arrays[name][place] for name in self.job.parameters}

    def run(
        self, starts: list[dict[str, Any]], threads: int = 0, **options: Any
    ) -> tuple[Arrays, Arrays]:
        """One chain from each start, with CmdStan's defaults unless `options` say otherwise."""
        with tempfile.TemporaryDirectory() as folder:
            fit = self.model.sample(
                data=self.job.data,
                chains=len(starts),
                inits=starts,
                parallel_chains=threads or self.threads,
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
        return arrays, {name: columns[column].T for column, name in STATS.items()}


def compiled(source: str) -> Any:
    """A CmdStan executable for this program, built once and kept in the cache."""
    import cmdstanpy

    folder = paths.cache() / "programs" / _hash(_cmdstan_version() + source)
    folder.mkdir(parents=True, exist_ok=True)
    # One lock for all programs: simultaneous first builds would corrupt CmdStan's own libraries.
    with FileLock(folder.parent / "compile.lock"):
        if (
            not (folder / "model.stan").exists()
            or (folder / "model.stan").read_bytes() != source.encode()
        ):
            (folder / "model.stan").write_bytes(source.encode())
        try:
            return cmdstanpy.CmdStanModel(stan_file=folder / "model.stan")
        except (ValueError, RuntimeError, OSError) as error:
            said = [line for line in str(error).splitlines() if line.strip()]
            raise SamplingError(
                f"The CmdStan in {_cmdstan_folder()} cannot compile. `--engine embedded` needs no "
                "compiler. CmdStan's last words were:\n" + "\n".join(said[-6:])
            ) from None


_moved.forward(__name__)
