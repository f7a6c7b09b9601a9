"""Probability laws of lifetimes and repair times, in seconds."""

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
    """The law of a random duration. Durations are drawn by inversion, so that one random number gives one."""

    @property
    @abstractmethod
    def expectation(self) -> float:
        """The mean, which may be infinite."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """The duration that a share `u` of all durations stays below."""

    @abstractmethod
    def cdf(self, t: Floats) -> Floats:
        """The share of all durations that are at most `t`."""

    @property
    def corners(self) -> list[float]:
        """Where `ended_by` jumps or bends sharply."""
        return []

    @abstractmethod
    def length_biased_quantile(self, u: Floats) -> Floats:
        """The same for the duration under way at a random instant, which is the likelier the longer it is."""

    @property
    def random(self) -> bool:
        return True


class Exponential(Distribution):
    """A constant rate."""

    law: Literal["exponential"]
    mean: Period

    @property
    def expectation(self) -> float:
        return self.mean

    def quantile(self, u: Floats) -> Floats:
        return -self.mean * np.log1p(-u)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-t / self.mean)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.mean * special.gammaincinv(2, u)


class Shaped(Distribution):
    """A law with a shape, and either a mean or a scale."""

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
    def mean_per_scale(self) -> float: ...

    @property
    def stretch(self) -> float:
        """The scale, however it was given."""
        return self.scale or self.expectation / self.mean_per_scale

    @property
    def expectation(self) -> float:
        return self.mean or self.stretch * self.mean_per_scale


class Weibull(Shaped):
    """Survival exp(-(t / scale)^shape): early failures below shape 1, wear above it."""

    law: Literal["weibull"]

    @property
    def mean_per_scale(self) -> float:
        return math.gamma(1 + 1 / self.shape)

    def quantile(self, u: Floats) -> Floats:
        return self.stretch * (-np.log1p(-u)) ** (1 / self.shape)

    def cdf(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -np.expm1(-((t / self.stretch) ** self.shape))

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.stretch * special.gammaincinv(1 + 1 / self.shape, u) ** (1 / self.shape)


class Gamma(Shaped):
    """For a whole shape, the sum of so many exponential stages, each with mean `scale`."""

    law: Literal["gamma"]

    @property
    def mean_per_scale(self) -> float:
        return self.shape

    def quantile(self, u: Floats) -> Floats:
        return self.stretch * special.gammaincinv(self.shape, u)

    def cdf(self, t: Floats) -> Floats:
        return special.gammainc(self.shape, t / self.stretch)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.stretch * special.gammaincinv(self.shape + 1, u)


class Pareto(Shaped):
    """Survival (scale / t)^shape: never less than `scale`, with a heavy tail."""

    law: Literal["pareto"]

    @property
    def mean_per_scale(self) -> float:
        return self.shape / (self.shape - 1) if self.shape > 1 else math.inf

    def quantile(self, u: Floats) -> Floats:
        return self.stretch * (1 - u) ** (-1 / self.shape)

    def cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self.shape * np.log(np.maximum(t / self.stretch, 1)))

    @property
    def corners(self) -> list[float]:
        return [self.stretch]

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.stretch * (1 - u) ** (-1 / (self.shape - 1))


class Lognormal(Distribution):
    """Given by the mean and standard deviation of the duration itself, not of its logarithm."""

    law: Literal["lognormal"]
    mean: Period
    sd: Period

    @property
    def expectation(self) -> float:
        return self.mean

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    def quantile(self, u: Floats) -> Floats:
        return self.mean * np.exp(self.sigma * special.ndtri(u) - self.sigma**2 / 2)

    def cdf(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(t / self.mean) / self.sigma + self.sigma / 2)

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.quantile(u) * math.exp(self.sigma**2)


class Uniform(Distribution):
    """Anything from `min` to `max`, equally likely."""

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
    def corners(self) -> list[float]:
        return [self.min, self.max]

    def length_biased_quantile(self, u: Floats) -> Floats:
        return np.sqrt(self.min**2 + u * (self.max**2 - self.min**2))


class Fixed(Distribution):
    """Always the same."""

    law: Literal["fixed"]
    value: Period

    @property
    def expectation(self) -> float:
        return self.value

    @property
    def random(self) -> bool:
        return False

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.value)

    def cdf(self, t: Floats) -> Floats:
        return np.where(t >= self.value, 1.0, 0.0)

    @property
    def corners(self) -> list[float]:
        return [self.value]

    def length_biased_quantile(self, u: Floats) -> Floats:
        return self.quantile(u)


class Bare(Fixed):
    """A duration written where a law could stand."""


class Empirical(Distribution):
    """One of the listed durations, each equally likely."""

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
    def corners(self) -> list[float]:
        return self.values

    def length_biased_quantile(self, u: Floats) -> Floats:
        values = np.sort(self.values)
        total = np.cumsum(values)
        return values[np.searchsorted(total, u * total[-1])]


DISTRIBUTIONS: dict[str, type[Distribution]] = table(
    "law", Exponential, Weibull, Lognormal, Gamma, Pareto, Uniform, Fixed, Empirical
)


def exponential(mean: float) -> Distribution:
    return Exponential.model_construct(law="exponential", mean=mean)


def _read_law(given: Any) -> Distribution:
    if isinstance(given, Mapping) or (isinstance(given, str) and given.lower() in DISTRIBUTIONS):
        return choose("law", DISTRIBUTIONS, given)
    DURATION.parse(given)
    return Bare.model_validate({"law": "fixed", "value": given})


def _read_repair(given: Any) -> Distribution | str:
    return "none" if str(given).lower() == "none" else _read_law(given)


AnyDistribution = Annotated[Distribution, read_by(_read_law, str, *DISTRIBUTIONS.values()), AS_WRITTEN]
RepairDistribution = Annotated[
    Distribution | Literal["none"], read_by(_read_repair, str, *DISTRIBUTIONS.values()), AS_WRITTEN
]
