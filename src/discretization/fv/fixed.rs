//! Cells whose pressure is fixed. A Dirichlet row replaces the balance of each, and what that balance lacks counts as an inflow.

use std::ops::Range;

use super::grid::CellPort;
use crate::base::error::{Error, Result};
use crate::base::time_step::TimeStep;
use crate::discretization::common::balances::LocalBalances;
use crate::discretization::common::points::{Points, at_nodes};
use crate::partition::SubdomainMesh;
use crate::physics::{Flows, Problem, WETTING};
use crate::solver::{LocalSystem, Port};

#[derive(Default)]
pub(super) struct FixedCells {
    /// By ascending cell.
    cells: Vec<FixedCell>,
    /// The indices of the ports of these cells.
    ports: Vec<usize>,
}

pub(super) struct FixedCell {
    pub cell: usize,
    /// The index of its entry of `[[fixed]]`.
    pub entry: usize,
    /// The pressure during the step [Pa].
    pressure: f64,
    /// The volume of water that enters the cell from outside the domain in the step last assembled [m³].
    pub inflow: f64,
}

impl FixedCells {
    pub fn new(problem: &Problem, submesh: &SubdomainMesh, phases: usize, ports: &[CellPort]) -> Result<Self> {
        let mut fixed = Self::default();
        if problem.fixed.is_empty() {
            return Ok(fixed);
        }
        for cell in 0..submesh.owned {
            let centre = submesh.geometry[cell].centre;
            let Some(entry) = problem.fixed_at(centre, submesh.mesh.cells[cell].membership)? else { continue };
            if phases > 1 {
                let point = problem.units.show_point(centre, problem.dimension);
                return Err(Error::input(format!(
                    "{}: the cell at {point} has two phases, and so cannot be fixed",
                    problem.fixed[entry].place
                )));
            }
            fixed.cells.push(FixedCell { cell, entry, pressure: f64::NAN, inflow: 0.0 });
        }
        fixed.ports = (0..ports.len()).filter(|&port| fixed.contains(ports[port].cell)).collect();
        Ok(fixed)
    }

    pub fn cells(&self) -> impl Iterator<Item = &FixedCell> {
        self.cells.iter()
    }

    pub fn contains(&self, cell: usize) -> bool {
        self.cells.binary_search_by_key(&cell, |fixed| fixed.cell).is_ok()
    }

    /// Evaluates the pressures, and calls `changed` with each cell whose pressure has changed.
    pub fn begin_step<const N: usize>(
        &mut self,
        points: &Points<N>,
        time_step: TimeStep,
        mut changed: impl FnMut(usize),
    ) -> Result<()> {
        for fixed in &mut self.cells {
            let pressure = points.problem.fixed_pressure(fixed.entry, &points.sites[fixed.cell], time_step)?;
            if std::mem::replace(&mut fixed.pressure, pressure) != pressure {
                changed(fixed.cell);
            }
        }
        Ok(())
    }

    /// Adds to each fixed cell in a range the inflow that closes its balance. The balances must lack only their storage.
    pub fn add_inflows<const N: usize>(
        &mut self,
        cells: Range<usize>,
        points: &Points<N>,
        balances: &mut LocalBalances<N>,
    ) {
        let indices = at_nodes(&self.cells, cells, |fixed| fixed.cell);
        for fixed in &mut self.cells[indices] {
            let stored = points.gain(fixed.cell, WETTING).value * points.volumes[fixed.cell];
            fixed.inflow = balances.residual(fixed.cell, WETTING) + stored;
            balances.system.right_side[N * fixed.cell] = stored;
        }
    }

    /// Replaces the closed balance of each fixed cell in a range by the equation that the pressure takes its value.
    pub fn impose_dirichlet_rows<const N: usize>(
        &self,
        cells: Range<usize>,
        points: &Points<N>,
        balances: &mut LocalBalances<N>,
    ) {
        let indices = at_nodes(&self.cells, cells, |fixed| fixed.cell);
        for &FixedCell { cell, pressure, .. } in &self.cells[indices] {
            let conductance = balances.coefficients[cell][WETTING].conductance;
            let volume = points.volumes[cell];
            // The equation is scaled to the size of the balance that it replaces.
            let scale = (conductance + volume * points.medium(cell).max_moisture_capacity()).max(f64::MIN_POSITIVE);
            let residual = scale * (points.unknowns[cell][0] - pressure);

            let row = balances.system.matrix.indptr().outer_inds_sz(N * cell);
            balances.system.matrix.data_mut()[row].fill(0.0);
            balances.system.constant_mode[N * cell] = 0.0;
            balances.add(cell, WETTING, residual, [scale; N]);
            balances.add_to_norms(points, cell, WETTING, residual, volume);
            balances.system.norms.level_stiffness += conductance;
            balances.system.norms.rounding[WETTING] += conductance * points.pressure_rounding(cell);
        }
    }

    /// Makes the ports of fixed cells send their trace and take in nothing.
    pub fn clear_robin_conditions(&self, system: &mut LocalSystem) {
        for &index in &self.ports {
            let Port { row, first_unknown, trace, .. } = system.ports[index];
            system.ports[index] = Port { row, first_unknown, trace, ..Port::default() };
        }
    }

    pub fn add_flows(&self, problem: &Problem, accounts: &mut [Flows]) {
        for fixed in &self.cells {
            accounts[problem.fixed[fixed.entry].value.account].inflow[WETTING] += fixed.inflow;
        }
    }
}
