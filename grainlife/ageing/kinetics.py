"""Ageing laws. Ages are in s and temperatures in K."""

from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray


@dataclass(frozen=True)
class LogPropertyLaw:
    """P = initial exp(∓k t) with k = prefactor exp(-activation_temperature / T) (Xie et al. 2012, eq. 3)."""

    initial: float
    prefactor: float
    activation_temperature: float
    rises: bool = False

    def rate(self, temperature: float) -> float:
        return self.prefactor * float(np.exp(-self.activation_temperature / temperature))

    def value(self, age: FloatArray, temperature: float) -> FloatArray:
        ageing = self.rate(temperature) * age
        # The cap lies far past any failure, and keeps a rising property finite.
        return self.initial * np.exp(np.minimum(ageing, 200) if self.rises else -ageing)
