"""What a study takes for granted, in words for whoever signs its result."""

from grainlife.case.schema import Case
from grainlife.life.rules import CRITERIA

MEASURE_NAMES = {"von_mises": "von Mises strain", "principal": "largest principal strain"}


def structure_assumptions(case: Case) -> list[str]:
    if not case.geometry:
        return []
    ends = {
        "open": "The ends are open: there are no closures, and the case alone is held axially at z = 0.",
        "plane_strain": "Nothing moves axially, as in the middle of a very long motor. End effects are left out.",
    }
    return [
        "The theory is linear and for small strains: no damage, dewetting or change of shape, though strains "
        "may reach 30 %.",
        "Materials are isotropic, bonds are perfect, and the temperature is uniform at every instant.",
        "Loads are quasi-static: no vibration or stress waves. The grain has its unburnt shape.",
        ends[case.geometry.ends],
        "Pressure acts on every exposed face but those of the case.",
        "Before each load the motor has relaxed fully at the load's first temperature.",
        f"Strain is mechanical (total minus free thermal), and peaks are of the {MEASURE_NAMES[case.peaks.measure]}.",
    ]


def life_assumptions(case: Case) -> list[str]:
    if not case.life:
        return []
    assumptions = [
        f"Life is the first age at which this fails: {CRITERIA[case.life.rule]}. A year is 365.25 days.",
        "The ageing laws are taken as given, with one mechanism down to a constant storage temperature. "
        "They are mean values, so a life carries no confidence bound.",
        "Only elongation is assessed: not bond strength, cumulative damage or chemical stability.",
    ]
    if case.life.rule != "drop":
        assumptions.append("The elongation applies as given at every load's temperature, rate and pressure.")
        if case.life.strain == "computed":
            assumptions.append("The strain is that of the new motor: its moduli do not age.")
    return assumptions
