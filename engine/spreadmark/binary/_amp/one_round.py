"""One round of message passing between the pixels and the bits of a chunk.

Random codes take approximate message passing (AMP). Orthogonal codes take expectation propagation
(VAMP), since AMP's correction holds only for independent chips. They differ in a few factors.
With A a block's matrix, ω and V the mean and variance of the mark, and x the bits' means:

    e = r − ω     D = σ² + V     f = tanh(e/D + h)     g = (e − f)/D     c = mean(∂g/∂e)

    AMP     t = g               x = tanh(Aᵀt + c·x/β)     ω = A·x − v·t            V = v
    VAMP    t = γ·(ω + g/c)     x = tanh(Aᵀt)             ω = (A·x − v·t)/(1 − vγ)  V = v/(1 − vγ)

where h is the prior's field, v = 1 − mean(x²) and γ = c/(1 − Vc).
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadmark._kernels import kernel
from spreadmark.binary._model.codes import Code
from spreadmark.binary._model.layout import deal, gather, scatter
from spreadmark.binary._simd.lanes import (
    LANES,
    Floats,
    if_less,
    inlined,
    load,
    log,
    splat,
    store,
    tanh,
)
from spreadmark.binary._simd.products import multiply

Chunks: TypeAlias = NDArray[np.intp]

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
# The log-likelihood of each pixel's observation given all the others, less that of a fair coin's.
EVIDENCE = 12
BLOCK_ROWS = 13


class State(NamedTuple):
    """What passes from round to round. The first four are arrays [chunk, position, lane]."""

    received: Floats
    mark: Floats  # ω, before the pixel signs
    bit_means: Floats  # x, after the slot signs
    bit_fields: Floats  # half the log-odds of each slot, from its own block
    blocks: Floats
    # The Ising grid's flat arrays, or empty ones.
    evidence: Floats
    fields: Floats
    steps: tuple[int, int]


class Setting(NamedTuple):
    """What a round is told."""

    blind: bool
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
    for chunk in chunks:
        _run_chunk(code, state, setting, scratch, chunk)


@inlined
def _run_chunk(code: Code, state: State, setting: Setting, scratch: Scratch, chunk: int) -> None:
    received, mark, blocks = state.received[chunk], state.mark[chunk], state.blocks[chunk]
    pixel_signs, slot_signs = code.pixel_signs[chunk], code.slot_signs[chunk]
    bit_means, bit_fields = state.bit_means[chunk], state.bit_fields[chunk]
    message, product, work = scratch
    on_grid, copied = len(state.fields) > 0, len(setting.pooled) > 0
    pixels = load(blocks, PIXELS * LANES)
    amplitude, variance = load(blocks, AMPLITUDE * LANES), load(blocks, VARIANCE * LANES)
    precision = 1.0 / (variance + setting.noise_variance)

    # The pixels, given the mark.
    if on_grid:
        gather(code.layout, chunk, state.fields, state.steps, product)
    energy = magnetisation = doubt = score = information = splat(0.0)
    for at in range(0, mark.size, LANES):
        sign = load(pixel_signs, at)
        error = load(received, at) - sign * load(mark, at)
        if setting.blind:
            present = sign * sign
            field = load(product, at) * present if on_grid else splat(setting.field)
            mean = tanh(error * precision + field) * present
            error -= mean
            magnetisation += mean
            doubt += present - mean * mean
            if on_grid:
                slope = field * (mean - tanh(field))
                score += slope
                information += slope * slope
        energy += error * error
        store(message, at, sign * error * precision)
    store(blocks, NOISE * LANES, energy + doubt - pixels * variance)
    store(blocks, MAGNETISATION * LANES, magnetisation)
    store(blocks, DOUBT * LANES, doubt)
    store(blocks, SCORE * LANES, score)
    store(blocks, INFORMATION * LANES, information)
    if bit_means.size == 0:
        return

    # The bits, given the pixels.
    squared = amplitude * amplitude
    response = (pixels - doubt * precision) * precision  # the sum of ∂g/∂e
    energy *= precision * precision  # the sum of g²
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
    multiply(code.despread, message, product, work)
    if copied:
        deal(code.layout, chunk, setting.pooled, work)
    change = bit_doubt = splat(0.0)
    for at in range(0, bit_means.size, LANES):
        sign, old = load(slot_signs, at), load(bit_means, at)
        field = sign * (amplitude * load(product, at) + reaction * old)
        elsewhere = load(work, at) - load(bit_fields, at) if copied else splat(0.0)
        mean = sign * tanh(field + elsewhere)
        change += (mean - old) * (mean - old)
        bit_doubt += sign * sign - mean * mean
        store(bit_fields, at, field)
        store(bit_means, at, old + setting.step * (mean - old))
        store(product, at, amplitude * mean)
    store(blocks, CHANGE * LANES, change)
    store(blocks, BIT_DOUBT * LANES, bit_doubt)
    store(blocks, GAIN * LANES, gain)
    store(blocks, SPREAD * LANES, spread)

    # The mark, given the bits. No estimate is worse than the linear one, which keeps V below 1.
    v, linear = bit_doubt * squared, 1.0 / (1.0 + gamma)
    v = if_less(v, linear, v, linear)
    boost = 1.0 / (1.0 - v * gamma)
    variance += setting.step * (v * boost - variance)
    store(blocks, VARIANCE * LANES, variance)
    multiply(code.spread, product, product[bit_means.size :], work)
    precision = 1.0 / (variance + setting.noise_variance)
    for at in range(0, mark.size, LANES):
        old = load(mark, at)
        new = (load(product, bit_means.size + at) - v * load(message, at)) * boost
        new = old + setting.step * (new - old)
        store(mark, at, new)
        if on_grid:
            store(message, at, (load(received, at) - load(pixel_signs, at) * new) * precision)
    if on_grid:
        scatter(code.layout, chunk, message, state.evidence, state.steps)


@kernel
def judge_pixels(
    code: Code, state: State, setting: Setting, scratch: Scratch, chunks: Chunks, image: Floats
) -> None:
    """Write the chunks' posterior means into the flat `image`, and find their EVIDENCE."""
    means, fields, _ = scratch
    on_grid = len(state.fields) > 0
    for chunk in chunks:
        received, mark, signs = state.received[chunk], state.mark[chunk], code.pixel_signs[chunk]
        precision = 1.0 / (load(state.blocks[chunk], VARIANCE * LANES) + setting.noise_variance)
        if on_grid:
            gather(code.layout, chunk, state.fields, state.steps, fields)
        evidence = splat(0.0)
        for at in range(0, mark.size, LANES):
            sign = load(signs, at)
            own = (load(received, at) - sign * load(mark, at)) * precision
            field = load(fields, at) if on_grid else splat(setting.field)
            store(means, at, tanh(own + field))
            evidence += sign * sign * log(1.000001 + tanh(own) * tanh(field))
        scatter(code.layout, chunk, means, image, (code.layout.width, 1))
        store(state.blocks[chunk], EVIDENCE * LANES, evidence)
