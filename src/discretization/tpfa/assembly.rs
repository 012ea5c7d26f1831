//! Fluxes, residual and matrix. Every equation is a volume balance over the step, in m³.

use super::Tpfa;
use super::grid::{Connection, InnerFace};
use crate::discretization::{Defect, Scheme};
use crate::linear::dot;
use crate::model::{Dual, Imposed, Phase, Transport, WETTING};

/// A closed domain full of incompressible fluid has no pressure level. Strengthening the diagonal by this fraction
/// keeps its matrix regular, and leaves the residual, hence the solution, untouched.
const ANCHOR: f64 = 1e-12;

/// What one phase does on one connection during the step, from its first end to its second.
#[derive(Clone, Copy)]
pub(super) struct Flux<const N: usize> {
    pub volume: f64,
    /// The derivatives of the volume by the unknowns at either end.
    pub slopes: [[f64; N]; 2],
    pub transport: [Transport; 2],
}

/// The pressure and the mobility at one end of a connection.
pub(super) type End<const N: usize> = (Dual<N>, Dual<N>);

impl<const N: usize> Phase<N> {
    pub(super) fn end(&self) -> End<N> {
        (self.pressure, self.mobility)
    }
}

impl<const N: usize> Tpfa<N> {
    #[inline]
    pub(super) fn flux(&self, connection: Connection, phase: usize, [here, there]: [End<N>; 2]) -> Flux<N> {
        let transmissibility = self.step * connection.transmissibility;
        let drive = here.0.value - there.0.value + self.problem.fluids[phase].density * connection.fall;
        let weights = self.problem.face_mobility.weights(drive, here.1.value, there.1.value);
        let conductance = transmissibility * (weights[0] * here.1.value + weights[1] * there.1.value);
        let [out, back] = weights.map(|weight| weight * transmissibility * drive);
        Flux {
            volume: conductance * drive,
            slopes: [(here.0 * conductance + here.1 * out).slopes, (there.1 * back - there.0 * conductance).slopes],
            transport: [out, -back].map(|outflow| Transport { conductance, outflow: outflow.max(0.0) }),
        }
    }

    #[inline]
    pub(super) fn inner_flux(&self, face: &InnerFace<N>, phase: usize) -> Flux<N> {
        self.flux(face.connection, phase, face.cells.map(|cell| self.phases[cell as usize][phase].end()))
    }

    /// Both ends depend on the unknowns of the cell.
    pub(super) fn boundary_flux(&self, index: usize, phase: usize) -> Flux<N> {
        let (face, imposed) = (&self.grid.boundary_faces[index], &self.imposed[index]);
        let inside = &self.phases[face.cell];
        let fixed = |volume| Flux { volume, slopes: [[0.0; N]; 2], transport: Default::default() };
        match imposed[phase] {
            Imposed::Closed => fixed(0.0),
            Imposed::Inflow(rate) => fixed(-self.step * face.area * rate),
            Imposed::Pressure { value, .. } => {
                let mobility = self.medium(face.cell).entering_mobility(phase, imposed, inside);
                self.flux(face.connection, phase, [inside[phase].end(), (Dual::constant(value), mobility)])
            }
        }
    }

    /// Adds an outflow to the equation of one phase in one cell.
    #[inline]
    pub(super) fn add_outflow(
        &mut self,
        cell: usize,
        phase: usize,
        volume: f64,
        slopes: [f64; N],
        transport: Transport,
    ) {
        self.system.right_side[N * cell + phase] -= volume;
        self.grid.cells[cell].diagonal.add(&mut self.system.matrix, N * cell + phase, slopes);
        self.transport[cell][phase].conductance += transport.conductance;
        self.transport[cell][phase].outflow += transport.outflow;
    }

    pub(super) fn assemble_all(&mut self, scheme: &Scheme) -> Defect {
        self.system.matrix.data_mut().fill(0.0);
        self.system.right_side.fill(0.0);
        self.transport.fill([Transport::default(); N]);
        self.inflows.fill([0.0; 2]);
        let mut defect = Defect::default();
        self.assemble_inner_faces();
        self.assemble_ports(scheme);
        self.assemble_boundary(scheme, &mut defect);
        self.assemble_sources();
        self.assemble_storage(scheme, &mut defect);
        defect
    }

    fn assemble_inner_faces(&mut self) {
        for index in 0..self.grid.faces.len() {
            for phase in 0..N {
                let face = &self.grid.faces[index];
                let (flux, blocks) = (self.inner_flux(face, phase), face.blocks);
                let [first, second] = face.cells.map(|cell| cell as usize);
                let reversed = flux.slopes.map(|slopes| slopes.map(|slope| -slope));
                self.add_outflow(first, phase, flux.volume, flux.slopes[0], flux.transport[0]);
                self.add_outflow(second, phase, -flux.volume, reversed[1], flux.transport[1]);
                blocks[0].add(&mut self.system.matrix, N * first + phase, flux.slopes[1]);
                blocks[1].add(&mut self.system.matrix, N * second + phase, reversed[0]);
            }
        }
    }

    fn assemble_boundary(&mut self, scheme: &Scheme, defect: &mut Defect) {
        let problem = self.problem.clone();
        let follows = f64::from(scheme.linearization.mobility_slopes);
        for index in 0..self.grid.boundary_faces.len() {
            let face = &self.grid.boundary_faces[index];
            let cell = face.cell;
            for (phase, boundary) in face.boundaries(&problem) {
                let flux = self.boundary_flux(index, phase);
                let slopes = std::array::from_fn(|by| flux.slopes[0][by] + follows * flux.slopes[1][by]);
                self.add_outflow(cell, phase, flux.volume, slopes, flux.transport[0]);
                self.inflows[boundary.account][phase] -= flux.volume;
                defect.grounding += dot(&slopes, &scheme.linearization.pressure_shift::<N>()).abs();
                defect.rounding[phase] += flux.transport[0].conductance * self.pressure_rounding(cell);
            }
        }
    }

    fn assemble_sources(&mut self) {
        for (&(cell, entry), rate) in self.grid.sources.iter().zip(&self.source_rates) {
            let source = &self.problem.sources[entry].value;
            let volume = self.step * self.grid.cells[cell].volume * rate;
            self.system.right_side[N * cell + source.phase] += volume;
            self.inflows[source.account][source.phase] += volume;
        }
    }

    /// Comes last, and so can measure each finished residual.
    fn assemble_storage(&mut self, scheme: &Scheme, defect: &mut Defect) {
        let shift = scheme.linearization.pressure_shift::<N>();
        for cell in 0..self.grid.cells.len() {
            let (volume, pressure_rounding) = (self.grid.cells[cell].volume, self.pressure_rounding(cell));
            let capacity = self.grid.cells[cell].pores.capacity;
            defect.grounding -= volume * self.medium(cell).negligible_storage();
            self.system.pressure_shift.as_chunks_mut().0[cell] = self.harmless(shift, cell);
            for phase in 0..N {
                let (Phase { pressure, content, mobility }, transport) =
                    (self.phases[cell][phase], self.transport[cell][phase]);
                let slopes = (content * volume + pressure * (ANCHOR * transport.conductance)).slopes;
                let gained = volume * (content.value - self.old[cell].contents[phase]);
                self.add_outflow(cell, phase, gained, slopes, Transport::default());

                let residual = -self.system.right_side[N * cell + phase];
                let rounding = 4.0 * f64::EPSILON * (volume * capacity + transport.outflow * mobility.value);
                let excess = (residual.abs() - rounding - transport.conductance * pressure_rounding) / volume;
                if excess > defect.largest || cell + phase == 0 {
                    (defect.largest, defect.place) = (excess.max(0.0), self.grid.cells[cell].centre);
                    (defect.phase, defect.pressure) = (phase, pressure.value);
                }
                defect.squares += (residual / volume).powi(2);
                defect.imbalance[phase] += residual;
                defect.grounding += volume * dot(&content.slopes, &shift) - ANCHOR * transport.conductance;
                // The rounding of pressures only moves fluid between cells.
                defect.rounding[phase] += rounding;
                defect.stored[phase] += volume * self.medium(cell).full_content(phase, content.value);
            }
        }
    }

    /// A shift of a cell's pressure, scaled down to change its outflow no more through mobility than by conduction.
    /// Next to saturation the ratio of the two can be 1e20, and the mere rounding of a shift would wreck the solution.
    fn harmless(&self, shift: [f64; N], cell: usize) -> [f64; N] {
        let (water, transport) = (self.phases[cell][WETTING], self.transport[cell][WETTING]);
        let carried = transport.outflow * dot(&water.mobility.slopes, &shift);
        if carried > transport.conductance { shift.map(|entry| entry * transport.conductance / carried) } else { shift }
    }

    fn pressure_rounding(&self, cell: usize) -> f64 {
        let magnitude = self.unknowns(cell).iter().map(|unknown| unknown.abs()).sum::<f64>();
        4.0 * f64::EPSILON * (magnitude + self.medium(cell).soil.retention.pressure_scale())
    }
}
