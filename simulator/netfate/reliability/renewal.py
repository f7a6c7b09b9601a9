"""The chance that something which started new is down at a given time."""

import math

import numpy as np

from netfate.arrays import Floats
from netfate.faults.distributions import Distribution, Exponential

_CELLS, _SAMPLES, _PADDED, _DAMPING = 4096, 64, 2**15, 1e-12


def has_closed_form(lifetime: Distribution, repair: Distribution | None) -> bool:
    return repair is None or (isinstance(lifetime, Exponential) and isinstance(repair, Exponential))


def down_at(lifetime: Distribution, repair: Distribution | None, time: float) -> float:
    """Without a closed form, the renewal equation is solved on a lattice of times, by generating functions."""
    ever = float(lifetime.cdf(np.array(time)))
    if repair is None or not ever:
        return ever
    if has_closed_form(lifetime, repair):
        life, mend = lifetime.expectation, repair.expectation
        return mend / (life + mend) * -math.expm1(-time / life - time / mend)
    step, damping = time / (_CELLS - 0.5), _DAMPING ** (np.arange(_CELLS) / _PADDED)
    fails, mends = (np.fft.rfft(_on_lattice(law, step) * damping, _PADDED) for law in (lifetime, repair))
    changes = np.fft.irfft(fails * (1 - mends) / (1 - fails * mends))[:_CELLS] / damping
    return float(np.clip(changes.sum(), 0, ever))


def _on_lattice(law: Distribution, step: float) -> Floats:
    """Each duration is shared between its two nearest points. That keeps the mean of one far shorter than a step."""
    ended = law.cdf((np.arange(_CELLS * _SAMPLES) + 0.5) * step / _SAMPLES).reshape(_CELLS, -1).mean(axis=1)
    within = float(law.cdf(np.array(step)))
    short = law.quantile(within * (np.arange(_CELLS * _SAMPLES) + 0.5) / (_CELLS * _SAMPLES))
    ended[0] = within * (1 - short.mean() / step)
    return np.diff(ended, prepend=0)
