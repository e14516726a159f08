"""One round of message passing between the pixels and the bits of a chunk.

Random codes take approximate message passing (AMP). Orthogonal codes take expectation propagation
(VAMP), since AMP's correction holds only for independent chips. They differ in a few factors.
With A a block's matrix, ω and V the mean and variance of the mark, and x the bits' means:

    e = r − ω     D = σ² + V     f = tanh(e/D + h)     g = (e − f)/D     c = mean(∂g/∂e)

    AMP     t = g               x = tanh(Aᵀt + c·x/β)     ω = A·x − v·t            V = v
    VAMP    t = γ·(ω + g/c)     x = tanh(Aᵀt)             ω = (A·x − v·t)/(1 − vγ)  V = v/(1 − vγ)

where h is the prior's field, v = 1 − mean(x²) and γ = c/(1 − Vc).

The means are those of the paper's posterior, eq. (16), or eq. (6) when informed. For large blocks,
AMP's rounds follow the iteration of its saddle point equations (57) to (64).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import inner_kernel, kernel
from spreadmark._spreading.codes import Code
from spreadmark._spreading.lanes import (
    LANES,
    Floats,
    Lanes,
    if_less,
    load,
    splat,
    store,
    tanh,
    total,
)
from spreadmark._spreading.layout import Chunks, deal
from spreadmark._spreading.products import multiply

# Rows of `State.blocks`, each with one number a block. Three are set before the first round:
PIXELS = 0
AMPLITUDE = 1  # of a chip: 1/√slots
VARIANCE = 2  # V
# The rest are sums over the block, made by each round.
NOISE = 3  # the posterior mean of (e − f)², less V
MAGNETISATION = 4  # f
DOUBT = 5  # 1 − f²
SCORE = 6  # the slope of the log-likelihood in a factor on h
INFORMATION = 7  # the square of each pixel's slope
CHANGE = 8  # the squared step of x
BIT_DOUBT = 9  # 1 − x²
# A slot's field is GAIN times its bit, plus noise of variance SPREAD.
GAIN = 10
SPREAD = 11
RESPONSE = 12  # ∂g/∂e
ENERGY = 13  # g²
BLOCK_ROWS = 14


class State(NamedTuple):
    """What passes from round to round. All but `blocks` are arrays [chunk, position, lane]."""

    received: Floats
    mark: Floats  # ω, before the pixel signs
    bit_means: Floats  # x, after the slot signs
    bit_fields: Floats  # half the log-odds of each slot, from its own block
    blocks: Floats
    fields: Floats  # h at each pixel as the Ising grid gives it, or no positions at all
    slopes: Floats  # ∂f/∂e of a supplied denoiser, whose f is then in `fields`, or no positions


class Setting(NamedTuple):
    """What a round is told."""

    blind: bool
    coupled: bool  # if so a chunk is one block, and otherwise each of its lanes is
    noise_variance: float
    field: float  # h, where there is no grid
    step: float  # 1 for no damping
    pooled: Floats  # the last round's fields summed over each bit's copies, or empty


class Scratch(NamedTuple):
    """One thread's flat working space."""

    first: Floats
    second: Floats
    work: Floats


@kernel
def run_round(code: Code, state: State, setting: Setting, scratch: Scratch, chunks: Chunks) -> None:
    message, product, work = scratch
    for chunk in chunks:
        weigh_pixels(code.pixel_signs, state, setting, chunk, message)
        if code.slot_signs.size == 0:
            continue
        mark, blocks = state.mark[chunk], state.blocks[chunk]
        amplitude, variance = load(blocks, AMPLITUDE * LANES), load(blocks, VARIANCE * LANES)
        squared = amplitude * amplitude
        precision = 1.0 / (variance + setting.noise_variance)
        response = load(blocks, RESPONSE * LANES)
        energy = load(blocks, ENERGY * LANES)

        # The bits, given the pixels.
        order = code.spread.hadamard_order
        if order:  # a short block is a whole one in which some pixels were never seen
            least = 0.02 * precision * order
            c = if_less(response, least, least, response) / order
            gamma = c / (1.0 - variance * c + 1e-6)
            for at in range(0, mark.size, LANES):
                store(message, at, gamma * load(mark, at) + (gamma / c) * load(message, at))
            reaction = splat(0.0)
            gain = gamma * order * squared
            spread = gain * gamma * (energy / (order * c * c) - variance)
        else:
            gamma = splat(0.0)
            reaction = gain = response * squared
            spread = energy * squared
        store(blocks, GAIN * LANES, gain)
        store(blocks, SPREAD * LANES, spread)
        multiply(code.despread, message, product, work)
        if len(setting.pooled):
            deal(code.layout, chunk, setting.pooled, work)
        weigh_bits(code.slot_signs, state, setting, chunk, reaction, product, work)

        # The mark, given the bits. No estimate is worse than the linear one, so V stays below 1.
        v, linear = load(blocks, BIT_DOUBT * LANES) * squared, 1.0 / (1.0 + gamma)
        v = if_less(v, linear, v, linear)
        boost = 1.0 / (1.0 - v * gamma)
        store(blocks, VARIANCE * LANES, variance + setting.step * (v * boost - variance))
        sums = product[code.spread.inputs * LANES :]
        multiply(code.spread, product, sums, work)
        for at in range(0, mark.size, LANES):
            old, new = load(mark, at), (load(sums, at) - v * load(message, at)) * boost
            store(mark, at, old + setting.step * (new - old))


@inner_kernel
def weigh_pixels(
    signs: NDArray[np.int8], state: State, setting: Setting, chunk: int, message: Floats
) -> None:
    """Estimate a chunk's pixels given the mark: set `message` to g, and the sums over pixels."""
    if state.slopes.size:
        _weigh_denoised(signs, state, setting, chunk, message)
        return
    start, size = chunk * signs.shape[1] * LANES, signs.shape[1] * LANES
    blocks, on_grid = state.blocks[chunk], state.fields.size > 0
    pixels, variance = load(blocks, PIXELS * LANES), load(blocks, VARIANCE * LANES)
    precision = 1.0 / (variance + setting.noise_variance)
    energy = magnetisation = doubt = score = information = splat(0.0)
    for at in range(start, start + size, LANES):
        sign = load(signs, at)
        error = load(state.received, at) - sign * load(state.mark, at)
        if setting.blind:
            present = sign * sign
            field = load(state.fields, at) if on_grid else splat(setting.field)
            mean = tanh(error * precision + field) * present
            error -= mean
            magnetisation += mean
            doubt += present - mean * mean
            if on_grid:
                slope = field * (mean - tanh(field))
                score += slope
                information += slope * slope
        energy += error * error
        store(message, at - start, sign * error * precision)
    store(blocks, NOISE * LANES, energy + doubt - pixels * variance)
    store(blocks, MAGNETISATION * LANES, magnetisation)
    store(blocks, DOUBT * LANES, doubt)
    store(blocks, SCORE * LANES, score)
    store(blocks, INFORMATION * LANES, information)
    store(blocks, RESPONSE * LANES, (pixels - doubt * precision) * precision)
    store(blocks, ENERGY * LANES, energy * precision * precision)


@inner_kernel
def _weigh_denoised(
    signs: NDArray[np.int8], state: State, setting: Setting, chunk: int, message: Floats
) -> None:
    """Do the same with a supplied f, which need be no posterior mean.

    So g is scaled until its mean square equals its slope, as that of a true score does.
    """
    start, size = chunk * signs.shape[1] * LANES, signs.shape[1] * LANES
    blocks = state.blocks[chunk]
    pixels, variance = load(blocks, PIXELS * LANES), load(blocks, VARIANCE * LANES)
    power = energy = response = magnetisation = doubt = splat(0.0)
    for at in range(start, start + size, LANES):
        sign = load(signs, at)
        seen = load(state.received, at) - sign * load(state.mark, at)
        mean = load(state.fields, at) * sign * sign
        power += seen * seen
        energy += (seen - mean) * (seen - mean)
        response += sign * sign * (1.0 - load(state.slopes, at))
        magnetisation += mean
        doubt += sign * sign - mean * mean
        store(message, at - start, sign * (seen - mean))
    slope, square = response, energy + 1e-3 * pixels + 1e-9
    if setting.coupled:
        slope, square = total(slope), total(square)
    scale = if_less(slope, splat(0.0), splat(0.0), slope) / square
    for at in range(0, size, LANES):
        store(message, at, scale * load(message, at))
    store(blocks, NOISE * LANES, power - pixels - pixels * variance)
    store(blocks, MAGNETISATION * LANES, magnetisation)
    store(blocks, DOUBT * LANES, doubt)
    store(blocks, RESPONSE * LANES, scale * response)
    store(blocks, ENERGY * LANES, scale * scale * energy)


@inner_kernel
def weigh_bits(
    signs: NDArray[np.int8], state: State, setting: Setting, chunk: int, reaction: Lanes,
    product: Floats, pooled: Floats,
) -> None:  # fmt: skip
    """Estimate a chunk's bits from `product`, their correlations, and put what to spread there.

    `reaction` is how much of a correlation is the bit's own last mean, taken away and now given
    back. `pooled` holds each slot's total over its bit's copies, if there are any.
    """
    start, size = chunk * signs.shape[1] * LANES, signs.shape[1] * LANES
    blocks, copied = state.blocks[chunk], len(setting.pooled) > 0
    amplitude = load(blocks, AMPLITUDE * LANES)
    change = doubt = splat(0.0)
    for at in range(start, start + size, LANES):
        sign, old = load(signs, at), load(state.bit_means, at)
        field = sign * (amplitude * load(product, at - start) + reaction * old)
        elsewhere = load(pooled, at - start) - load(state.bit_fields, at) if copied else splat(0.0)
        mean = sign * tanh(field + elsewhere)
        change += (mean - old) * (mean - old)
        doubt += sign * sign - mean * mean
        store(state.bit_fields, at, field)
        store(state.bit_means, at, old + setting.step * (mean - old))
        store(product, at - start, amplitude * mean)
    store(blocks, CHANGE * LANES, change)
    store(blocks, BIT_DOUBT * LANES, doubt)


@kernel
def observe_pixels(
    signs: NDArray[np.int8], state: State, noise_variance: float, chunks: Chunks, target: Floats
) -> None:
    """Set the chunks of `target` to e/D: what the signal says of each pixel, without the prior."""
    size = signs.shape[1] * LANES
    for chunk in chunks:
        variance = load(state.blocks, (chunk * BLOCK_ROWS + VARIANCE) * LANES)
        precision = 1.0 / (variance + noise_variance)
        for at in range(chunk * size, (chunk + 1) * size, LANES):
            error = load(state.received, at) - load(signs, at) * load(state.mark, at)
            store(target, at, error * precision)
