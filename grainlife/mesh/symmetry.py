"""Between the whole motor and its modelled sector, which has mirror planes at 0 and `sector` radians."""

import numpy as np

from grainlife.arrays import FloatArray


def cylindrical_frame(angle: float) -> FloatArray:
    """The radial, hoop and axial directions as rows."""
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


def fold_angle(angle: float, sector: float) -> float:
    """The angle inside the sector that is like `angle`."""
    return abs((angle + sector) % (2 * sector) - sector) if sector else 0.0


def sector_images(sector: float) -> FloatArray:
    """The matrices that carry the sector onto each of its copies, in order around the motor."""
    return np.array(
        [
            cylindrical_frame((index + index % 2) * sector).T * [1, (-1) ** index, 1]
            for index in range(round(2 * np.pi / sector))
        ]
    )
