"""The structural half of a study: a case's motor, meshed, solved and surveyed under every load."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from grainlife.case.geometry import ProbeSection
from grainlife.case.schema import Case
from grainlife.fem.marching import Response, respond
from grainlife.fem.recovery import recover
from grainlife.fem.reduction import ReducedModel, reduce
from grainlife.fem.system import assemble
from grainlife.fem.tensors import MEASURES, Measure, as_matrix, von_mises
from grainlife.geometry.build import build_mesh
from grainlife.geometry.sizing import Sizing
from grainlife.mesh.locate import locate
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import cylindrical_frame, fold_angle
from grainlife.results import LoadResult, MeshSummary, ProbeSeries
from grainlife.sensors.survey import Body, Survey, bodies_of, survey

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Structure:
    """The first body is the grain."""

    sizing: Sizing
    mesh: Mesh
    model: ReducedModel
    measure: Measure
    bodies: list[Body]
    surveys: dict[str, Survey]

    def mesh_summary(self) -> MeshSummary:
        return MeshSummary(
            model=self.mesh.model,
            nodes=len(self.mesh.points),
            cells=self.mesh.cell_count,
            unknowns=self.model.system.unknowns,
            size_mm=self.sizing.size,
            sector_deg=round(math.degrees(self.mesh.sector), 9),
            basis_vectors=self.model.basis.shape[1],
        )

    def load_results(self, probes: dict[str, ProbeSection]) -> dict[str, LoadResult]:
        return {
            name: LoadResult(
                each.peaks,
                each.hot_spots,
                each.bond_ends,
                {label: self._probe_series(probe, each.response) for label, probe in probes.items()},
            )
            for name, each in self.surveys.items()
        }

    def _probe_series(self, probe: ProbeSection, response: Response) -> ProbeSeries:
        motor = self.sizing.motor
        body = self.bodies[probe.regions(motor)[0]]
        location = locate(self.mesh, body.region, probe.r, probe.angle, probe.axial_position(motor))
        fields = body.modes.at(location).fields(response, slice(None))
        frame = cylindrical_frame(fold_angle(probe.angle, self.mesh.sector))
        radial, _, axial = frame @ fields.displacement[0].T
        strain, stress = (
            np.einsum("ai,tij,aj->at", frame, as_matrix(tensor[0]), frame) for tensor in (fields.strain, fields.stress)
        )
        series = [response.times, radial, axial, *strain, von_mises(fields.strain[0]), *stress]
        return ProbeSeries(*(values.tolist() for values in series))


def analyse(case: Case, sizing: Sizing) -> Structure:
    motor, loads, measure = sizing.motor, case.applied_loads, MEASURES[case.peaks.measure]
    log.info("meshing the %s model", sizing.model)
    mesh = build_mesh(sizing)
    log.info("assembling %s cells", f"{mesh.cell_count:,}")
    system = assemble(mesh, {name: case.materials[name].mechanical for name in motor.materials})
    model = reduce(system, list(loads.values()))
    bodies = bodies_of(motor, mesh, recover(system, model.basis), sizing.averaging_length)
    surveys = {}
    for name, load in loads.items():
        log.info("stepping through %s", name)
        surveys[name] = survey(motor, bodies, respond(model, load), measure, sizing.averaging_length)
    return Structure(sizing, mesh, model, measure, bodies, surveys)
