"""The Gibbs sampler of the joint posterior, eq. (16), and the search for its peak by annealing."""

import numpy as np

from spreadmark._kernels import inner_kernel, kernel
from spreadmark._progress import Meter
from spreadmark._spreading.bits import to_signs
from spreadmark._spreading.codes import Code, Scheme
from spreadmark._spreading.lanes import Floats
from spreadmark.binary._gibbs.heat_bath import thermal_noise, update_infinite_range, update_ising
from spreadmark.binary._model.columns import Columns, pixel_order, write_out
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._model.priors import Prior
from spreadmark.errors import InvalidValueError

_MAX_PIXELS = 1 << 22
_MAX_BLOCK = 64  # the whole matrix is held
_MAX_CHIPS = 1 << 31  # a sweep, which cannot be interrupted, then takes under half a second
_COOLING_SWEEPS = 100


def check_sweep(pixels: int, scheme: Scheme | None) -> float:
    """Refuse what a chain cannot hold, and return roughly the seconds of one sweep."""
    slots, block = (scheme.capacity(pixels), scheme.block) if scheme else (0, 1)
    chips = slots * scheme.code_length(pixels) if scheme else 0
    if pixels > _MAX_PIXELS or block > _MAX_BLOCK or chips > _MAX_CHIPS:
        raise InvalidValueError(
            f"The gibbs method and the map estimator take up to {_MAX_PIXELS:,} pixels, a block of "
            f"up to {_MAX_BLOCK}, and pixels x rate x block² up to {_MAX_CHIPS:,} (a third of "
            "that with coupled codes). Use amp and mpm."
        )
    return 4e-5 + 2e-8 * (pixels + slots) + 1e-10 * chips


def sweep_counts(pixels: int) -> tuple[int, int]:
    """Return the sweeps of sampling and of annealing. A tiny image gets enough to be exact."""
    sampling = min(max(400_000 // pixels, 400), 6000)
    return sampling, _COOLING_SWEEPS * min(max(2000 // pixels, 1), 30)


class Chain:
    """A Markov chain over the bits and the plane. With no `prior` the plane is known, and gone.

    Its randomness is fixed, so that a decode is repeatable.
    """

    def __init__(
        self, signal: Floats, code: Code, bit_count: int, prior: Prior | None, alpha: float,
        noise_variance: float,
    ) -> None:  # fmt: skip
        self._signal, self._prior, self._alpha = signal.reshape(-1), prior, alpha
        self._noise_variance = noise_variance
        self._random = np.random.default_rng(0)
        self._columns = write_out(code, bit_count)
        self._places, self._signs = pixel_order(code)
        self._norms = np.empty(bit_count, np.float32)
        _measure(self._columns, np.zeros(signal.size, np.float32), self._norms)
        self._fields = np.empty(bit_count, np.float32)
        self.sweeps = 0
        self.mixes = code.spread.outputs < 64
        """Whether blocks are so small that the chain surely visits all their likely states."""
        self.start(to_signs(self._random.random(bit_count) < 0.5), to_signs(signal > 0))

    def start(self, bits: Plane, plane: Plane) -> None:
        """Move to a state."""
        self.bits = bits.copy()
        self.plane = plane.copy() if self._prior else np.zeros_like(plane)
        self._residual = (self._signal - self.plane.reshape(-1))[self._places] * self._signs
        _remove(self._columns, self.bits, self._residual)

    def _sweep(self, extra_variance: float = 0.0, temperature: float = 1.0) -> None:
        precision = 1 / (self._noise_variance + extra_variance)
        noise = temperature * thermal_noise(self._random, len(self.bits) + self.plane.size)
        _update_bits(
            self._columns, self._norms, precision, noise, self.bits, self._residual, self._fields
        )
        if self._prior:
            pixels, drive = self.plane.reshape(-1), noise[len(self.bits) :]
            before = pixels[self._places]
            drive[self._places] += precision * (self._residual * self._signs + before)
            if self._prior == "ising":
                for colour in 0, 1:
                    update_ising(self.plane, 0, len(self.plane), colour, drive, self._alpha)
            else:
                update_infinite_range(pixels, int(pixels.sum()), drive, self._alpha)
            self._residual += (before - pixels[self._places]) * self._signs
        self.sweeps += 1

    def _log_posterior(self) -> float:
        """Return −H/σ² of the paper's eq. (18), but for a constant."""
        plane = self.plane
        if self._prior == "ising":
            bonds = (plane[1:] * plane[:-1]).sum() + (plane[:, 1:] * plane[:, :-1]).sum()
        else:
            bonds = int(plane.sum()) ** 2 / (2 * plane.size)
        misfit = np.square(self._residual).sum(dtype=np.float64) / (2 * self._noise_variance)
        return float(self._alpha * bonds - misfit)

    def sample(self, meter: Meter, *, cold: bool) -> tuple[Floats, Floats, bool]:
        """Return the means of the bits and of the pixels, and whether the chain seemed steady.

        The first 200 sweeps are not counted. From a `cold` start they lower the assumed noise to
        its true level, since a chain that starts in low noise freezes where it is.
        """
        sweeps = sweep_counts(self.plane.size)[0]
        bit_sums = np.zeros(len(self.bits), np.float32)
        pixel_sums = np.zeros(self.plane.shape, np.float32)
        trace = []
        for sweep in range(sweeps):
            meter(sweep / sweeps)
            self._sweep(extra_variance=0.5 * cold * max(1 - sweep / 150, 0) ** 2)
            if sweep >= 200:
                bit_sums += np.tanh(self._fields)
                pixel_sums += self.plane
                trace.append(self._log_posterior())
        early, late = np.array_split(trace, 2)
        steady = abs(late.mean() - early.mean()) <= 2 * late.std() + 1e-3
        count = np.float32(len(trace))
        return bit_sums / count, pixel_sums / count, bool(steady)

    def anneal(self, meter: Meter) -> None:
        """Move to the likeliest state met while cooling, once or several times."""
        sweeps = sweep_counts(self.plane.size)[1]
        best = self._log_posterior(), self.bits.copy(), self.plane.copy()
        for sweep in range(sweeps):
            meter(sweep / sweeps)
            cycle, step = divmod(sweep, _COOLING_SWEEPS)
            left = max(1 - step / (0.9 * _COOLING_SWEEPS), 0)
            self._sweep(extra_variance=2 * left**4 if cycle else 0.0, temperature=left)
            if (height := self._log_posterior()) > best[0]:
                best = height, self.bits.copy(), self.plane.copy()
        self.start(*best[1:])


@inner_kernel
def _correlate(columns: Columns, bit: int, residual: Floats) -> float:
    total, edges = 0.0, columns.pixel_edges
    for slot in range(bit, len(columns.weights), columns.bit_count):
        product = np.float32(0)
        for offset in range(columns.chips.shape[1]):
            block = columns.blocks[slot] + offset
            chips = columns.chips[columns.numbers[slot], offset]
            pixels = residual[edges[block] : edges[block + 1]]
            for index in range(len(pixels)):
                product += pixels[index] * np.float32(chips[index])
        total += columns.weights[slot] * product
    return total


@inner_kernel
def _add(columns: Columns, bit: int, amount: float, residual: Floats) -> None:
    edges = columns.pixel_edges
    for slot in range(bit, len(columns.weights), columns.bit_count):
        weight = np.float32(amount * columns.weights[slot])
        for offset in range(columns.chips.shape[1]):
            block = columns.blocks[slot] + offset
            chips = columns.chips[columns.numbers[slot], offset]
            pixels = residual[edges[block] : edges[block + 1]]
            for index in range(len(pixels)):
                pixels[index] += weight * np.float32(chips[index])


@kernel
def _measure(columns: Columns, zeros: Floats, norms: Floats) -> None:
    """Find the energy of each bit's mark. Copies that share a block overlap."""
    for bit in range(len(norms)):
        _add(columns, bit, 1.0, zeros)
        norms[bit] = _correlate(columns, bit, zeros)
        _add(columns, bit, -1.0, zeros)


@kernel
def _remove(columns: Columns, bits: Plane, residual: Floats) -> None:
    for bit in range(len(bits)):
        _add(columns, bit, -1.0 * bits[bit], residual)


@kernel
def _update_bits(
    columns: Columns,
    norms: Floats,
    precision: float,
    noise: Floats,
    bits: Plane,
    residual: Floats,
    fields: Floats,
) -> None:
    for bit in range(len(bits)):
        fields[bit] = precision * (_correlate(columns, bit, residual) + norms[bit] * bits[bit])
        if (fields[bit] + noise[bit] > 0) != (bits[bit] > 0):
            _add(columns, bit, 2.0 * bits[bit], residual)
            bits[bit] = -bits[bit]
