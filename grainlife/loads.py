"""A load: pressures, accelerations and a uniform temperature against time."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from grainlife.arrays import FloatArray

# What drives a motor, as the entries of one vector: the warming above the stress-free temperature, the cure
# (always 1), the chamber's and the outside pressure, and the force per mass along x, y and z.
WARMING, CURE, PRESSURE, OUTSIDE = range(4)
INERTIA = slice(4, 7)
DRIVE_COUNT = 7
# The first so many drives impose a free strain. The others are forces.
FREE_STRAINS = 2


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


_nothing = partial(History.constant, 0.0)


@dataclass(frozen=True, eq=False)
class Load:
    """Pressures in MPa, accelerations in mm/s² and temperatures in K.

    A positive `lateral_acceleration` drives the motor toward `lateral_angle`, in radians. `gravity` is
    a lateral and an axial acceleration that has always acted. Before time 0 the motor has relaxed
    fully under that, its cure and its first temperature.
    """

    temperature: History
    stress_free_temperature: float
    pressure: History = field(default_factory=_nothing)
    outside_pressure: History = field(default_factory=_nothing)
    acceleration: History = field(default_factory=_nothing)
    lateral_acceleration: History = field(default_factory=_nothing)
    lateral_angle: float = 0.0
    gravity: tuple[float, float] = (0.0, 0.0)
    report_times: tuple[float, ...] = ()

    @cached_property
    def listed_times(self) -> FloatArray:
        """Time 0 and every time that the load names. The load ends at the last."""
        histories = [each for each in vars(self).values() if isinstance(each, History)]
        return np.unique(np.concatenate([[0.0], self.report_times, *(each.times for each in histories)]))

    @cached_property
    def extremes(self) -> FloatArray:
        """The largest size of each drive."""
        return np.abs([self.resting, *map(self.drives, self.listed_times)]).max(axis=0)

    @property
    def is_thermal(self) -> bool:
        return bool(self.extremes[WARMING])

    @property
    def is_lateral(self) -> bool:
        return bool(self.extremes[INERTIA][:2].any())

    @property
    def is_axial(self) -> bool:
        return bool(self.extremes[INERTIA][2])

    @property
    def resting(self) -> FloatArray:
        """The drives before time 0."""
        return self._drives(0.0, 0.0, 0.0, *self.gravity)

    def drives(self, time: float) -> FloatArray:
        lateral, axial = self.lateral_acceleration.at(time), self.acceleration.at(time)
        pressures = self.pressure.at(time), self.outside_pressure.at(time)
        return self._drives(time, *pressures, lateral + self.gravity[0], axial + self.gravity[1])

    def _drives(self, time: float, pressure: float, outside: float, lateral: float, axial: float) -> FloatArray:
        warming, (x, y) = self.temperature.at(time) - self.stress_free_temperature, self._sideways
        return np.array([warming, 1.0, pressure, outside, -lateral * x, -lateral * y, axial])

    @cached_property
    def _sideways(self) -> FloatArray:
        return np.round([np.cos(self.lateral_angle), np.sin(self.lateral_angle)], 14)
