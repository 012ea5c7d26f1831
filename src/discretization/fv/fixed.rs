//! Cells whose pressure is held. What they lack to balance is what enters there.

use std::ops::Range;

use super::grid::CutPort;
use crate::base::error::{Error, Result};
use crate::base::time_step::TimeStep;
use crate::discretization::common::balances::Balances;
use crate::discretization::common::points::{Points, at_nodes};
use crate::partition::SubdomainMesh;
use crate::physics::{Flows, Problem, WETTING};
use crate::solver::{LocalSystem, Port};

pub(super) struct FixedCells {
    /// By ascending cell.
    list: Vec<Held>,
    /// Theirs.
    ports: Vec<usize>,
}

struct Held {
    cell: usize,
    entry: usize,
    pressure: f64,
    inflow: f64,
}

impl FixedCells {
    pub fn new(problem: &Problem, submesh: &SubdomainMesh, phases: usize, ports: &[CutPort]) -> Result<Self> {
        let mut fixed = Self { list: Vec::new(), ports: Vec::new() };
        for (cell, geometry) in
            submesh.geometry[..submesh.owned].iter().enumerate().filter(|_| !problem.fixed.is_empty())
        {
            let Some(entry) = problem.fixed_at(geometry.centre, submesh.mesh.cells[cell].membership)? else { continue };
            if phases > 1 {
                let point = problem.units.show_point(geometry.centre, problem.dimension);
                return Err(Error::input(format!(
                    "{}: the cell at {point} has two phases, and so cannot be fixed",
                    problem.fixed[entry].place
                )));
            }
            fixed.list.push(Held { cell, entry, pressure: f64::NAN, inflow: 0.0 });
        }
        fixed.ports = (0..ports.len()).filter(|&port| fixed.has(ports[port].cell)).collect();
        Ok(fixed)
    }

    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.list.iter().map(|held| held.cell)
    }

    pub fn has(&self, cell: usize) -> bool {
        self.list.binary_search_by_key(&cell, |held| held.cell).is_ok()
    }

    /// Evaluates the pressures, and reports the cells in which one has `changed`.
    pub fn begin_step<const N: usize>(
        &mut self,
        points: &Points<N>,
        time_step: TimeStep,
        mut changed: impl FnMut(usize),
    ) -> Result<()> {
        for held in &mut self.list {
            let pressure = points.problem.fixed_pressure(held.entry, &points.sites[held.cell], time_step)?;
            if std::mem::replace(&mut held.pressure, pressure) != pressure {
                changed(held.cell);
            }
        }
        Ok(())
    }

    /// Balances those among some cells, which have all but their storage.
    pub fn supply<const N: usize>(&mut self, cells: Range<usize>, points: &Points<N>, balances: &mut Balances<N>) {
        let range = at_nodes(&self.list, cells, |held| held.cell);
        for Held { cell, inflow, .. } in &mut self.list[range] {
            let gained = points.gain(*cell, WETTING).value * points.volumes[*cell];
            *inflow = balances.residual(*cell, WETTING) + gained;
            balances.system.right_side[N * *cell] = gained;
        }
    }

    /// Replaces their balances by the equation that the pressure takes its value.
    pub fn hold<const N: usize>(&self, cells: Range<usize>, points: &Points<N>, balances: &mut Balances<N>) {
        for &Held { cell, pressure, .. } in &self.list[at_nodes(&self.list, cells, |held| held.cell)] {
            let (conductance, volume) = (balances.coefficients[cell][WETTING].conductance, points.volumes[cell]);
            let scale = (conductance + volume * points.medium(cell).steepest_storage()).max(f64::MIN_POSITIVE);
            let (row, excess) =
                (balances.system.matrix.indptr().outer_inds_sz(N * cell), points.unknowns[cell][0] - pressure);
            balances.system.matrix.data_mut()[row].fill(0.0);
            balances.system.constant_mode[N * cell] = 0.0;
            balances.add(cell, WETTING, scale * excess, [scale; N]);
            balances.judge(points, cell, WETTING, scale * excess, volume);
            balances.system.norms.level_stiffness += conductance;
            balances.system.norms.rounding[WETTING] += conductance * points.pressure_rounding(cell);
        }
    }

    /// Their ports only tell, and take nothing in.
    pub fn silence(&self, system: &mut LocalSystem) {
        for &number in &self.ports {
            let Port { row, first_unknown, trace, .. } = system.ports[number];
            system.ports[number] = Port { row, first_unknown, trace, ..Port::default() };
        }
    }

    /// Each with its cell, its entry and the water that enters there.
    pub fn inflows(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.list.iter().map(|held| (held.cell, held.entry, held.inflow))
    }

    pub fn add_flows(&self, problem: &Problem, accounts: &mut [Flows]) {
        self.list
            .iter()
            .for_each(|held| accounts[problem.fixed[held.entry].value.account].inflow[WETTING] += held.inflow);
    }
}
