"""Writes the fixed-b table of the distribution test.

The Wald limit of K restrictions is Z'Q⁻¹Z, with Q = Σ λ_j ζ_j ζ_j' for standard normal vectors
and the eigenvalues λ of the centred lag kernel. Q is invariant under rotation, so the limit is
χ²_K / S with S = 1 / (Q⁻¹)_KK independent of the χ². Only S is simulated, and the χ² is
integrated out exactly, which leaves little noise even in the far tail.
"""

import json

import numpy as np
from scipy import linalg, special

from breakline.arrays import Floats
from breakline.distribution.families import HIGHEST_MOMENT
from breakline.distribution.fixed_b import KERNELS, LARGEST_B, SMALLEST_B, TABLE, lag_weights

SEED, DRAWS, BATCH = 2021, 200_000, 1000
# Eigenvalues past the last term kept are replaced by their expected sum.
GRID, TERMS = 2000, 300
SHARES = np.geomspace(SMALLEST_B, LARGEST_B, 17)
TAILS = np.append(special.ndtr(np.linspace(3, -3.5, 27)), 1e-4)
LOG_EDGES = np.linspace(-45, 4, 9801)


def eigenvalues(kernel: str, b: float) -> Floats:
    """Largest first."""
    matrix = linalg.toeplitz(lag_weights(kernel, np.arange(GRID) / (b * GRID)))
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    return np.maximum(linalg.eigvalsh(matrix)[::-1] / GRID, 0)


def log_scale_counts(spectra: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Histograms of log S, (spectra, K, bins). All spectra share their random numbers."""
    size = HIGHEST_MOMENT
    counts = np.zeros((len(spectra), size, len(LOG_EDGES) - 1))
    rest = spectra[:, TERMS:].sum(axis=1)[:, None, None, None] * np.eye(size)
    for _ in range(draws // BATCH):
        zeta = rng.standard_normal((TERMS, BATCH, size))
        outer = (zeta[..., None] * zeta[..., None, :]).reshape(TERMS, -1)
        forms = (spectra[:, :TERMS] @ outer).reshape(-1, BATCH, size, size) + rest
        # The K-th pivot of Cholesky's method is S for the leading K × K block.
        logs = 2 * np.log(np.linalg.cholesky(forms).diagonal(axis1=2, axis2=3))
        bins = np.searchsorted(LOG_EDGES, logs) - 1
        np.add.at(counts, (np.arange(len(spectra))[:, None, None], np.arange(size), bins), 1)
    return counts


def quantiles(counts: Floats, restrictions: int) -> list[float]:
    """The values that χ² / S exceeds with the probabilities `TAILS`, by bisection."""
    used = counts > 0
    logs = ((LOG_EDGES[1:] + LOG_EDGES[:-1]) / 2)[used]
    low, high = np.full(len(TAILS), -20.0), np.full(len(TAILS), 50.0)
    for _ in range(24):
        middle = (low + high) / 2
        beyond = special.chdtrc(restrictions, np.exp(middle[:, None] + logs)) @ counts[used]
        rise = beyond / counts.sum() > TAILS
        low, high = np.where(rise, middle, low), np.where(rise, high, middle)
    return [float(f"{value:.5g}") for value in np.exp((low + high) / 2)]


def main() -> None:
    table = {"b": SHARES.tolist(), "tails": TAILS.tolist()}
    for kernel in KERNELS:
        spectra = np.array([eigenvalues(kernel, b) for b in SHARES])
        counts = log_scale_counts(spectra, DRAWS, np.random.default_rng(SEED))
        table[kernel] = [
            [quantiles(each, k + 1) for each in counts[:, k]] for k in range(HIGHEST_MOMENT)
        ]
    TABLE.write_text(json.dumps(table, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
