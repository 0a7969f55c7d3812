"""A load: pressure, axial acceleration and uniform temperature against time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grainlife.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class History:
    """Values at rising times in s: linear between them, and held outside them."""

    times: FloatArray
    values: FloatArray

    @classmethod
    def constant(cls, value: float) -> "History":
        return cls(np.zeros(1), np.array([value]))

    def at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.values))


@dataclass(frozen=True, eq=False)
class Load:
    """Pressure in MPa, acceleration in mm/s² and temperatures in K.

    Before time 0 the motor has relaxed fully at its first temperature, with no
    pressure or acceleration.
    """

    pressure: History
    acceleration: History
    temperature: History
    stress_free_temperature: float
    report_times: tuple[float, ...] = ()

    @cached_property
    def listed_times(self) -> FloatArray:
        """Time 0 and every time that the load names. The load ends at the last."""
        histories = (self.pressure, self.acceleration, self.temperature)
        return np.unique(np.concatenate([[0.0], self.report_times, *(each.times for each in histories)]))

    @property
    def is_thermal(self) -> bool:
        return bool(np.any(self.temperature.values != self.stress_free_temperature))

    @property
    def is_inertial(self) -> bool:
        return bool(self.acceleration.values.any())

    def warming(self, time: float) -> float:
        """The temperature above the stress-free one."""
        return self.temperature.at(time) - self.stress_free_temperature

    def forces(self, time: float) -> FloatArray:
        """The pressure and the acceleration."""
        return np.array([self.pressure.at(time), self.acceleration.at(time)])
