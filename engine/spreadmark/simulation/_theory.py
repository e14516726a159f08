"""What theory says of each point of a simulation."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from spreadmark._evolution.equations import is_near_transition
from spreadmark._progress import Meter
from spreadmark.binary._model.planes import Plane
from spreadmark.binary._predict import Classes, prior_denoiser
from spreadmark.simulation._experiment import Experiment, noises, theory_model
from spreadmark.simulation._result import Overlaps

Place = tuple[str, float, float, float]
"""A decoder, rate, α and σ."""


def predictions(
    experiment: Experiment, hosts: list[Plane], meter: Meter
) -> Iterator[tuple[Place, dict[str, Any]]]:
    """Yield each point's place, and the fields of `Point` that theory fills."""
    model, sigmas = theory_model(experiment, meter), [sigma for _, sigma in noises(experiment)]
    settings = list(itertools.product(experiment.rates, sigmas))
    block_pixels = min(experiment.block**2, *[host.size for host in hosts] or [experiment.pixels])
    for alpha, decoder in itertools.product(experiment.alphas, experiment.decoders):
        if hosts and decoder == "blind":
            yield from _of_hosts(experiment, hosts, alpha, settings, meter)
            continue
        for rate, sigma in settings:
            meter()
            equations = model.equations(decoder, rate, alpha, sigma)
            solution = equations.solve(experiment.start)
            errors = equations.errors(solution)
            finite, _ = equations.in_blocks(block_pixels, experiment.start)
            fields = {
                "theory_message_ber": solution.message_ber,
                "theory_image_ber": solution.image_ber,
                "theory_order_parameters": Overlaps.of(solution.order_parameters, decoder),
                "theory_sampled": errors is not None,
                "theory_message_ber_error": errors.message_ber if errors else None,
                "theory_image_ber_error": errors.image_ber if errors else None,
                "near_transition": is_near_transition(solution.message_ber, finite),
            }
            yield (decoder, rate, alpha, sigma), fields


def _of_hosts(
    experiment: Experiment,
    hosts: list[Plane],
    alpha: float,
    settings: list[tuple[float, float]],
    meter: Meter,
) -> Iterator[tuple[Place, dict[str, Any]]]:
    """Average what `binary.predict` says of each host."""
    told = alpha if experiment.assumed_alpha is None else experiment.assumed_alpha
    sums = np.zeros((len(settings), 3))
    for host in hosts:
        denoise = prior_denoiser(
            experiment.prior, None if experiment.learn else told, host.shape, meter
        )
        classes = Classes(host, denoise, experiment.block)
        for row, (rate, sigma) in zip(sums, settings, strict=True):
            meter()
            assumed = sigma if experiment.assumed_sigma is None else experiment.assumed_sigma
            row += classes.solve(rate, sigma, assumed, experiment.start)
    for (rate, sigma), (message, image, near) in zip(settings, sums.tolist(), strict=True):
        fields = {
            "theory_message_ber": message / len(hosts),
            "theory_image_ber": image / len(hosts),
            "theory_sampled": True,
            "near_transition": near > 0,
        }
        yield ("blind", rate, alpha, sigma), fields
