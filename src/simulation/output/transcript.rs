//! An observer that keeps in memory what the checks of `vadose verify` need of a run.

use super::{Moment, Observer};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::io::Summary;
use crate::observers::balance::Balance;
use crate::observers::error_norms::FieldError;
use crate::observers::history::StepHistory;
use crate::observers::probes::ProbeValues;
use crate::observers::well_test::Reading;
use crate::observers::wells;

/// A larger mesh has its state kept only at the end.
const MOST_CELLS_KEPT: usize = 10_000;

/// What is known of a run once it has ended, in the units of its case. Only the states and outflows differ between ranks.
pub(crate) struct Record {
    pub outcome: Result<()>,
    pub summary: Summary,
    pub history: StepHistory,
    /// The name of each probe, and its values at the last output time.
    pub probes: Vec<(String, ProbeValues)>,
    pub outputs: Vec<Output>,
    /// The first well, step by step.
    pub first_well: Vec<Reading>,
    /// The last state of this rank's block of the cells, as `FieldLayout::state` gives it.
    pub state: [Vec<f64>; 2],
}

/// What is kept of one output time.
pub(crate) struct Output {
    pub time: f64,
    pub errors: Vec<FieldError>,
    pub probes: Vec<ProbeValues>,
    /// As in a [`Record`], if the mesh is small.
    pub state: [Vec<f64>; 2],
    /// The outflows of this rank's cells, if they are wanted: the number of the cell, the centre of the face, and the rate [m³/s].
    pub outflows: Vec<(usize, Vector, f64)>,
}

#[derive(Default)]
pub(in crate::simulation) struct Transcript {
    pub keeps_outflows: bool,
    /// The values of the probes at the last output time.
    pub probes: Vec<ProbeValues>,
    pub outputs: Vec<Output>,
    pub first_well: Vec<Reading>,
}

impl Observer for Transcript {
    fn observe_step(&mut self, moment: &Moment, is_output_time: bool, _: &Balance, wells: &[wells::Row]) -> Result<()> {
        if is_output_time {
            self.probes = moment.partition.probes.sample(&moment.domain.problem, moment.domain);
        }
        if let Some(&(_, pressure, rates, pseudo_pressure)) = wells.first() {
            let pressure = pseudo_pressure.unwrap_or(pressure);
            self.first_well.push(Reading { time: moment.time, pressure, rate: rates[0] + rates[1] });
        }
        Ok(())
    }

    fn observe_output(&mut self, &Moment { time, domain, partition }: &Moment, errors: &[FieldError]) -> Result<()> {
        let layout = &partition.layout;
        self.outputs.push(Output {
            time,
            errors: errors.to_vec(),
            probes: self.probes.clone(),
            state: if layout.cells <= MOST_CELLS_KEPT {
                layout.state(&domain.problem, domain)
            } else {
                Default::default()
            },
            outflows: if self.keeps_outflows { layout.outflows(domain) } else { Vec::new() },
        });
        Ok(())
    }
}
