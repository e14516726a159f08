"""A decoder's progress, round by round."""

from dataclasses import dataclass

import numpy as np

from spreadmark._reprs import short_repr
from spreadmark._spreading.bits import error_rate
from spreadmark.binary._amp.inference import Inference, Watch
from spreadmark.binary._model.planes import Plane


@dataclass(frozen=True)
class Round:
    """Where message passing stood after round `number`, counted from 1.

    `q` and `Q` are the mean squares of the bits' and the pixels' posterior means, and `r` is the
    pixels' average: the paper's order parameters, eqs. (34), (42) and (43). `m`, the overlap with
    `expected_bits`, and `ber` are None without those. `r`, `Q` and `alpha` are None when informed.
    """

    number: int
    estimated_ber: float
    ber: float | None
    m: float | None
    q: float
    r: float | None
    Q: float | None
    alpha: float | None
    sigma: float

    def __repr__(self) -> str:
        return short_repr(self)


def recorder(rounds: list[Round], expected: Plane | None) -> Watch:
    """Return a function that adds each round to a list. Nothing goes back to the decoder."""

    def record(inference: Inference) -> None:
        if not inference.bit_count:
            return
        odds, means, prior = inference.log_odds(), np.tanh(inference.bit_fields()), inference.prior
        r, Q = inference.pixel_moments() if prior else (None, None)
        rounds.append(
            Round(
                number=inference.rounds,
                estimated_ber=error_rate(np.abs(odds)),
                ber=None if expected is None else float(np.mean((odds > 0) != (expected > 0))),
                m=None if expected is None else float(np.mean(means * expected)),
                q=float(np.mean(means**2)),
                r=r,
                Q=Q,
                alpha=prior.alpha if prior else None,
                sigma=inference.noise_variance**0.5,
            )
        )

    return record
