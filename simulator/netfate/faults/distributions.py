"""The probability distributions of lifetimes and repair times, in seconds."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from netfate.arrays import Floats
from netfate.errors import InputError
from netfate.settings import AS_WRITTEN, Duration, Period, Positive, Settings, choose, read_by, table
from netfate.units import DURATION


class Distribution(Settings):
    """The distribution of a random duration.

    Durations are sampled by inverse transform, so that each takes exactly one uniform random number.
    """

    @property
    @abstractmethod
    def expectation(self) -> float:
        """The mean in seconds, which may be infinite."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """Return the inverse of the cumulative distribution function at each probability `u`."""

    @abstractmethod
    def cdf(self, t: Floats) -> Floats:
        """Return the probability that a duration is at most `t`."""

    @abstractmethod
    def limited_mean(self, t: Floats) -> Floats:
        """Return the mean of the smaller of a duration and `t`, which is the integral of the survival function."""

    @property
    def breakpoints(self) -> list[float]:
        """The durations at which `cdf` jumps or has a kink."""
        return []

    @abstractmethod
    def length_biased_quantile(self, u: Floats) -> Floats:
        """Return the quantiles of the length-biased distribution, whose density is proportional to t f(t).

        This is the distribution of the duration that is in progress at a random instant.
        """

    @property
    def is_random(self) -> bool:
        """Whether the duration is sampled. This is false only for a fixed duration."""
        return True


class Exponential(Distribution):
    """The exponential distribution, which has a constant failure or repair rate."""

    law: Literal["exponential"]
    mean: Period

    @property
    def expectation(self) -> float:
        return self.mean

    def quantile(self, u: Floats) -> Floats:
        return -self.mean * np.log1p(-u)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-t / self.mean)

    def limited_mean(self, t: Floats) -> Floats:
        return self.mean * self.cdf(t)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.mean * special.gammaincinv(2, u)


class ShapeScaleDistribution(Distribution):
    """A distribution that is given by its shape, and by either its mean or its scale."""

    shape: Annotated[Positive, Field(ge=0.01)]
    mean: Period | None = None
    scale: Period | None = None

    @model_validator(mode="after")
    def _mean_or_scale(self) -> Self:
        self.exactly_one("mean", "scale")
        if self.mean and math.isinf(self.mean_per_scale):
            raise InputError("with a shape of 1 or less this law has no mean. Give its scale.", "mean")
        return self

    @property
    @abstractmethod
    def mean_per_scale(self) -> float:
        """The mean of the distribution with this shape and a scale of 1."""

    @property
    def effective_scale(self) -> float:
        """The scale in seconds. It is computed from the mean if only the mean was given."""
        return self.scale or self.expectation / self.mean_per_scale

    @property
    def expectation(self) -> float:
        return self.mean or self.effective_scale * self.mean_per_scale


class Weibull(ShapeScaleDistribution):
    """The Weibull distribution, with the survival function exp(-(t / scale)^shape).

    A shape below 1 models early failures, and a shape above 1 models ageing.
    """

    law: Literal["weibull"]

    @property
    def mean_per_scale(self) -> float:
        return math.gamma(1 + 1 / self.shape)

    def quantile(self, u: Floats) -> Floats:
        return self.effective_scale * (-np.log1p(-u)) ** (1 / self.shape)

    def cdf(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -np.expm1(-((t / self.effective_scale) ** self.shape))

    def limited_mean(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            power = (t / self.effective_scale) ** self.shape
        # Where the power underflows, nothing has ended yet.
        return np.where(power > 1e-300, self.expectation * special.gammainc(1 / self.shape, power), t)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.effective_scale * special.gammaincinv(1 + 1 / self.shape, u) ** (1 / self.shape)


class Gamma(ShapeScaleDistribution):
    """The gamma distribution. For a whole `shape`, it is the sum of that many exponential stages of mean `scale`."""

    law: Literal["gamma"]

    @property
    def mean_per_scale(self) -> float:
        return self.shape

    def quantile(self, u: Floats) -> Floats:
        return self.effective_scale * special.gammaincinv(self.shape, u)

    def cdf(self, t: Floats) -> Floats:
        return special.gammainc(self.shape, t / self.effective_scale)

    def limited_mean(self, t: Floats) -> Floats:
        stages = t / self.effective_scale
        return self.expectation * special.gammainc(self.shape + 1, stages) + t * special.gammaincc(self.shape, stages)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.effective_scale * special.gammaincinv(self.shape + 1, u)


class Pareto(ShapeScaleDistribution):
    """The Pareto distribution, with the survival function (scale / t)^shape from `scale` on. Its tail is heavy."""

    law: Literal["pareto"]

    @property
    def mean_per_scale(self) -> float:
        return self.shape / (self.shape - 1) if self.shape > 1 else math.inf

    def quantile(self, u: Floats) -> Floats:
        return self.effective_scale * (1 - u) ** (-1 / self.shape)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self.shape * np.log(np.maximum(t / self.effective_scale, 1)))

    @property
    def breakpoints(self) -> list[float]:
        return [self.effective_scale]

    def limited_mean(self, t: Floats) -> Floats:
        scale = self.effective_scale
        log_ratio = np.log(np.maximum(t / scale, 1))
        return np.minimum(t, scale) + scale * log_ratio * special.exprel((1 - self.shape) * log_ratio)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.effective_scale * (1 - u) ** (-1 / (self.shape - 1))


class Lognormal(Distribution):
    """The lognormal distribution. `mean` and `sd` describe the duration itself, and not its logarithm."""

    law: Literal["lognormal"]
    mean: Period
    sd: Period

    @property
    def expectation(self) -> float:
        return self.mean

    @property
    def sigma(self) -> float:
        """The standard deviation of the logarithm of the duration."""
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    def quantile(self, u: Floats) -> Floats:
        return self.mean * np.exp(self.sigma * special.ndtri(u) - self.sigma**2 / 2)

    def cdf(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(t / self.mean) / self.sigma + self.sigma / 2)

    def limited_mean(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            z = np.log(t / self.mean) / self.sigma
        return self.mean * special.ndtr(z - self.sigma / 2) + t * special.ndtr(-z - self.sigma / 2)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.quantile(u) * math.exp(self.sigma**2)


class Uniform(Distribution):
    """The uniform distribution from `min` to `max`."""

    law: Literal["uniform"]
    min: Duration
    max: Period

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise InputError("max must be more than min.", "max")
        return self

    @property
    def expectation(self) -> float:
        return (self.min + self.max) / 2

    def quantile(self, u: Floats) -> Floats:
        return self.min + u * (self.max - self.min)

    def cdf(self, t: Floats) -> Floats:
        return np.clip((t - self.min) / (self.max - self.min), 0, 1)

    @property
    def breakpoints(self) -> list[float]:
        return [self.min, self.max]

    def limited_mean(self, t: Floats) -> Floats:
        inside = np.clip(t, self.min, self.max) - self.min
        return np.minimum(t, self.min) + inside - inside**2 / (2 * (self.max - self.min))

    def length_biased_quantile(self, u: Floats) -> Floats:
        return np.sqrt(self.min**2 + u * (self.max**2 - self.min**2))


class Fixed(Distribution):
    """A duration that is always the same."""

    law: Literal["fixed"]
    value: Period

    @property
    def expectation(self) -> float:
        return self.value

    @property
    def is_random(self) -> bool:
        return False

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.value)

    def cdf(self, t: Floats) -> Floats:
        return np.where(t >= self.value, 1.0, 0.0)

    @property
    def breakpoints(self) -> list[float]:
        return [self.value]

    def limited_mean(self, t: Floats) -> Floats:
        return np.minimum(t, self.value)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.quantile(u)


class BareDuration(Fixed):
    """A fixed duration that the user wrote without `law: fixed`, and may have meant as a mean."""


class Empirical(Distribution):
    """The empirical distribution: each of the listed durations is equally likely."""

    law: Literal["empirical"]
    values: Annotated[list[Period], Field(min_length=1)]

    @property
    def expectation(self) -> float:
        return math.fsum(self.values) / len(self.values)

    def quantile(self, u: Floats) -> Floats:
        return np.sort(self.values)[(u * len(self.values)).astype(int)]

    def cdf(self, t: Floats) -> Floats:
        return np.searchsorted(np.sort(self.values), t, "right") / len(self.values)

    @property
    def breakpoints(self) -> list[float]:
        return self.values

    def limited_mean(self, t: Floats) -> Floats:
        return np.minimum(np.asarray(t)[..., None], self.values).mean(axis=-1)

    def length_biased_quantile(self, u: Floats) -> Floats:
        values = np.sort(self.values)
        total = np.cumsum(values)
        return values[np.searchsorted(total, u * total[-1])]


DISTRIBUTIONS: dict[str, type[Distribution]] = table(
    "law", Exponential, Weibull, Lognormal, Gamma, Pareto, Uniform, Fixed, Empirical
)


def exponential(mean: float) -> Distribution:
    """Return the exponential distribution with a mean in seconds, without validating the mean."""
    return Exponential.model_construct(law="exponential", mean=mean)


def _read_distribution(raw: Any) -> Distribution:
    """Read a mapping with the key `law`, or a bare duration."""
    if isinstance(raw, Mapping) or (isinstance(raw, str) and raw.lower() in DISTRIBUTIONS):
        return choose("law", DISTRIBUTIONS, raw)
    DURATION.parse(raw)
    return BareDuration.model_validate({"law": "fixed", "value": raw})


def _read_repair(raw: Any) -> Distribution | str:
    return "none" if str(raw).lower() == "none" else _read_distribution(raw)


AnyDistribution = Annotated[Distribution, read_by(_read_distribution, str, *DISTRIBUTIONS.values()), AS_WRITTEN]
RepairDistribution = Annotated[
    Distribution | Literal["none"], read_by(_read_repair, str, *DISTRIBUTIONS.values()), AS_WRITTEN
]
