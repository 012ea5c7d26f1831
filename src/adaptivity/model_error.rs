//! Estimates the error of saturation that Richards makes by taking the air to be at atmospheric pressure.
//!
//! The air that the water displaces has to reach a vent. With the water's pressure as it is, the air's excess p obeys
//!
//! ```text
//! C (p − p°) − τ ∇·(m K ∇p) = θ − θ°
//! ```
//!
//! where m is its mobility and C the slope of the water content. So `C p` is the water that would not have entered. This is
//! solved over the whole mesh, since air is trapped by what lies around it.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::discretization::{PointValues, transmissibilities};
use crate::equations::Domain;
use crate::linear::Diffusion;
use crate::mesh::Side;
use crate::partition::{CheckpointArchive, GlobalDofId, SubdomainMesh};
use crate::physics::{Choice, Model, NONWETTING, Problem};

/// The laws are sampled at so many roots of the air's share of the mobile fluid.
const SAMPLES: usize = 256;
/// A cell with less of it is full.
const TRACE: f64 = 1e-6;
/// Keeps the equation regular in such a cell, as a share of the steepest slope.
const LEAST_SLOPE: f64 = 1e-3;
const REDUCTION: f64 = 0.01;
/// A new estimate is due after so many steps, or when a bound of it has reached this share of the tolerance.
const LONGEST_REST: usize = 32;
/// For a mere warning it is never due before so many.
const REST_FOR_WARNINGS: usize = 8;
const ALARM: f64 = 0.3;

/// Vectors here hold this rank's cells, subdomain after subdomain.
pub(super) struct ModelErrorEstimator {
    diffusion: Diffusion,
    cells: Vec<Cell>,
    counts: Vec<usize>,
    /// By material and sample.
    laws: Vec<Vec<Laws>>,
    /// The air's share of the mobile fluid: after the step under review, before it, and at the last estimate.
    shares: [Vec<f64>; 3],
    /// `C p` as such a share: at the last estimate of an accepted step, and at the last of all.
    retained: [Vec<f64>; 2],
    /// What has passed from a two-phase cell to Richards cells although it had no other way out, as such a share.
    leaked: Vec<f64>,
    last: Option<Estimate>,
    /// The time since then, up to the step under review.
    unseen: f64,
}

struct Cell {
    material: u32,
    is_richards: bool,
    /// The water content when it is full, the mobile part of that, and that part's volume and share of the pores.
    full: f64,
    capacity: f64,
    room: f64,
    saturation: f64,
    /// The transmissibility of its faces that are open to the air.
    vent: f64,
    /// Of a two-phase cell, the same towards Richards cells, which take any air whether or not they could.
    opening: f64,
    resting_pressure: f64,
}

#[derive(Clone, Copy)]
struct Laws {
    mobility: f64,
    derivative: f64,
    /// The largest slope from here to saturation. Dry soil feels nothing of a pressure, but passes it on to wetter soil.
    sensitivity: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Estimate {
    /// The largest error in a Richards cell, and the rate at which air was displaced.
    peak: f64,
    displacement: f64,
    /// What the peak has gained per step, as it goes on doing in a sealed pocket.
    growth: f64,
    age: usize,
}

impl ModelErrorEstimator {
    pub fn new(domain: &Domain, submeshes: &[SubdomainMesh], models: &[Model]) -> Result<Self> {
        let (world, problem) = (&domain.world, &*domain.problem);
        // Each rank finds the place of its halo's cells by asking their owners.
        let firsts: Vec<usize> = crate::base::slices::starts(submeshes.iter().map(|submesh| submesh.owned)).collect();
        let mut places = rustc_hash::FxHashMap::default();
        for (submesh, first) in submeshes.iter().zip(&firsts) {
            let on_cuts =
                submesh.interface_faces().into_iter().map(|face| (submesh.global_cells[face.cell], first + face.cell));
            places.extend(on_cuts);
        }
        let halo = || {
            submeshes
                .iter()
                .flat_map(|submesh| (submesh.owned..submesh.global_cells.len()).map(move |cell| (submesh, cell)))
        };
        let owners: rustc_hash::FxHashMap<_, _> = halo()
            .map(|(submesh, cell)| (submesh.global_cells[cell], world.block_owner(submesh.owner(cell), models.len())))
            .collect();
        let found = world.fetch(
            halo().map(|(submesh, cell)| submesh.global_cells[cell]),
            |cell| owners[&cell],
            |cell| *places.get(&cell).unwrap_or(&0) as f64,
        );

        let (mut cells, mut starts, mut edges, mut found) = (Vec::new(), Vec::new(), Vec::new(), &found[..]);
        world.agree(submeshes.iter().zip(firsts).try_for_each(|(submesh, first)| {
            let beyond_cut = found.split_off(..submesh.global_cells.len() - submesh.owned).unwrap_or_default();
            transmissibilities(problem, submesh, |cell, beyond, face, transmissibility| {
                if first + cell == cells.len() {
                    cells.push(Cell::new(problem, submesh, cell, models[submesh.subdomain])?);
                    starts.push(edges.len());
                }
                match beyond {
                    Side::Cell(other) => {
                        if models[submesh.subdomain] == Model::TwoPhase
                            && models[submesh.owner(other as usize)] == Model::Richards
                        {
                            cells[first + cell].opening += 2.0 * transmissibility;
                        }
                        let place = (other as usize)
                            .checked_sub(submesh.owned)
                            .map_or(first + other as usize, |halo| beyond_cut[halo] as usize);
                        edges.push((
                            [world.block_owner(submesh.owner(other as usize), models.len()) as u32, place as u32],
                            transmissibility,
                        ));
                    }
                    Side::Boundary(membership) => {
                        let entry = problem.boundary_at(NONWETTING, face.centre, membership)?;
                        // Whoever asks for Richards has no reason to say where the air leaves.
                        let choice =
                            problem.choice_at(submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership)?;
                        let is_ground = choice == Choice::Fixed(Model::Richards)
                            && problem.exposure(face.normal / face.area()) > 0.0;
                        if is_ground
                            || entry.is_some_and(|entry| problem.boundaries[entry].value.imposes_pressure(NONWETTING))
                        {
                            cells[first + cell].vent += transmissibility;
                        }
                    }
                    Side::Elsewhere => {}
                }
                Ok(())
            })
        }))?;
        starts.push(edges.len());
        let mut air = Self {
            diffusion: Diffusion::new(world, &starts, &edges),
            counts: submeshes.iter().map(|submesh| submesh.owned).collect(),
            laws: (0..problem.materials.len()).map(|material| sample_laws(problem, material)).collect(),
            shares: Default::default(),
            retained: [vec![0.0; cells.len()], Vec::new()],
            leaked: vec![0.0; cells.len()],
            last: None,
            unseen: 0.0,
            cells,
        };
        air.start_from(domain);
        Ok(air)
    }

    pub fn checkpoint(&mut self, anchors: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self {
            shares: [_, before, estimated],
            retained: [retained, proposed],
            leaked,
            last,
            unseen,
            diffusion: _,
            cells: _,
            counts: _,
            laws: _,
        } = self;
        let mut vectors = [
            ("before", before),
            ("estimated", estimated),
            ("retained", retained),
            ("proposed", proposed),
            ("leaked", leaked),
        ];
        archive.spread("air", anchors, &mut vectors)?;
        archive.value("last_estimate_of_air", last)?;
        archive.value("time_since_estimate_of_air", unseen)
    }

    /// Takes the state last linearised as that before the next step.
    pub fn start_from(&mut self, domain: &Domain) {
        self.read(domain);
        self.accept();
    }

    fn read(&mut self, domain: &Domain) {
        let shares = &mut self.shares[0];
        shares.clear();
        domain
            .flow
            .subdomains
            .iter()
            .zip(&self.counts)
            .for_each(|(subdomain, &cells)| subdomain.water_contents(cells, shares));
        shares
            .iter_mut()
            .zip(&self.cells)
            .for_each(|(share, cell)| *share = ((cell.full - *share) / cell.capacity).clamp(0.0, 1.0));
    }

    /// The step last reviewed stands.
    pub fn accept(&mut self) {
        self.shares.swap(0, 1);
        if !self.retained[1].is_empty() {
            self.retained[0] = std::mem::take(&mut self.retained[1]);
        }
    }

    /// The error in each cell or next to it after the step just solved, unless nothing has happened that could make it matter.
    pub fn review(&mut self, domain: &Domain, step: f64, is_output_time: bool) -> Option<Vec<f64>> {
        self.read(domain);
        let tolerance = domain.problem.model_tolerance;
        let [displacement, narrowing] = self.changes(domain, step);
        if let Some(last) = &mut self.last {
            last.age += 1;
            let bound = if displacement > 0.0 {
                last.peak.max(f64::MIN_POSITIVE) * narrowing * displacement / last.displacement
            } else {
                last.peak
            };
            let is_calm = last.age < LONGEST_REST
                && bound + last.growth * last.age as f64 <= ALARM * tolerance
                && (last.displacement > 0.0 || displacement == 0.0);
            if is_calm || (last.age < REST_FOR_WARNINGS && !domain.problem.chooses_models() && !is_output_time) {
                self.unseen += step;
                return None;
            }
        }
        let mut errors = self.estimate(domain, step);
        self.diffusion.spread_maxima(&mut errors);
        let mut peak = [errors
            .iter()
            .zip(&self.cells)
            .filter(|(_, cell)| cell.is_richards)
            .fold(0.0, |peak, (error, _)| error.max(peak))];
        domain.world.maximum(&mut peak);
        let growth = self.last.map_or(peak[0], |last| (peak[0] - last.peak).max(0.0) / last.age as f64);
        self.last = Some(Estimate { peak: peak[0], displacement, growth, age: 0 });
        let [now, _, reference] = &mut self.shares;
        reference.clone_from(now);
        Some(errors)
    }

    /// The rate at which air is displaced, and the largest factor by which a cell has lost mobility since the last estimate.
    fn changes(&self, domain: &Domain, step: f64) -> [f64; 2] {
        let [now, before, reference] = &self.shares;
        let moved =
            now.iter().zip(before).zip(&self.cells).map(|((now, before), cell)| (now - before).abs() * cell.room);
        let (mut displacement, mut narrowing) = ([moved.sum::<f64>() / step], [1.0f64]);
        for ((&now, &then), cell) in now
            .iter()
            .zip(reference)
            .zip(&self.cells)
            .filter(|((now, then), _)| **now < 0.99 * **then && **then > TRACE)
        {
            let mobility = |share| self.laws(cell, share + allowance(domain)).mobility;
            narrowing[0] = narrowing[0].max(if now > TRACE { mobility(then) / mobility(now) } else { f64::INFINITY });
        }
        if now
            .iter()
            .zip(reference)
            .zip(&self.cells)
            .any(|((&now, &then), cell)| cell.opening > 0.0 && now > TRACE.max(2.0 * then))
        {
            narrowing[0] = f64::INFINITY;
        }
        domain.world.sum_and_maximum(&mut displacement, &mut narrowing);
        [displacement[0], narrowing[0]]
    }

    fn laws(&self, cell: &Cell, share: f64) -> Laws {
        self.laws[cell.material as usize][((share.sqrt() * SAMPLES as f64) as usize).min(SAMPLES - 1)]
    }

    /// The step stands for so many `steps` like it, since air gathers also in those that get no estimate.
    fn excess_pressures(&mut self, domain: &Domain, step: f64, steps: f64) -> Vec<f64> {
        let step = steps * step;
        let ([now, before, _], gas) = (&self.shares, domain.problem.fluids[NONWETTING].compressibility);
        let (mut mobilities, mut diagonal, mut right, mut derivatives) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, cell) in self.cells.iter().enumerate() {
            let has_air = now[index].max(before[index]) > TRACE;
            // Two phases show for certain that nothing is left in a cell.
            let retained = if has_air || cell.is_richards { self.retained[0][index] } else { 0.0 };
            let share = (now[index] + retained).max(0.0);
            let mobility = if has_air { step * self.laws(cell, share + allowance(domain)).mobility } else { 0.0 };
            let derivative = self.laws(cell, share).derivative + gas * share;
            mobilities.push(mobility);
            derivatives.push(derivative);
            diagonal.push(cell.room * derivative + cell.vent * mobility);
            right.push(cell.room * (retained + steps * (before[index] - now[index])));
        }
        let pressures = self.diffusion.solve(&mobilities, &diagonal, &right, REDUCTION);
        self.retained[1] =
            pressures.iter().zip(derivatives).map(|(pressure, derivative)| pressure * derivative).collect();

        pressures
    }

    fn estimate(&mut self, domain: &Domain, step: f64) -> Vec<f64> {
        let steps = 1.0 + std::mem::take(&mut self.unseen) / step;
        let pressures = self.excess_pressures(domain, step, steps);
        let cells = domain
            .flow
            .subdomains
            .iter()
            .zip(self.counts.clone())
            .flat_map(|(subdomain, count)| (0..count).map(move |cell| (subdomain, cell)));
        let mut errors = Vec::with_capacity(pressures.len());
        for (index, (subdomain, own)) in cells.enumerate() {
            let known =
                (!self.cells[index].is_richards).then(|| self.known(domain, index, &subdomain.cell_values(own)));
            let [actual, drained] = known.unwrap_or_default();
            let is_felt = self.laws(&self.cells[index], 1.0).sensitivity * actual.min(pressures[index].abs())
                > 0.5 * domain.problem.model_tolerance;
            self.leaked[index] = if is_felt && self.shares[0][index] > TRACE {
                self.leaked[index] + steps * self.leak(index, actual, step)
            } else {
                0.0
            };
            errors.push(self.cells[index].saturation * self.withheld(index, pressures[index], actual).max(drained));
        }
        errors
    }

    /// What a two-phase cell shows: the air's excess pressure, also where it has come to rest, and the share of air that
    /// Richards would let in although none can reach the cell.
    fn known(&self, domain: &Domain, index: usize, values: &PointValues) -> [f64; 2] {
        let cell = &self.cells[index];
        let soil = &domain.problem.materials[cell.material as usize].value.soil;
        let drained = || {
            1.0 - soil.at(values.pressure - cell.resting_pressure).effective_saturation.value - self.shares[0][index]
        };
        [
            (values.nonwetting_pressure - cell.resting_pressure).abs(),
            if soil.retention.has_capillarity() { drained() } else { 0.0 },
        ]
    }

    /// What an excess pressure drives through a cell into Richards cells in a step. Its own air would have left anyway.
    fn leak(&self, index: usize, pressure: f64, step: f64) -> f64 {
        let (cell, [now, before, _]) = (&self.cells[index], &self.shares);
        let passed = step * self.laws(cell, now[index]).mobility * cell.opening * pressure / cell.room;
        (passed - (before[index] - now[index]).max(0.0)).max(0.0)
    }

    /// The share of the mobile fluid that the `estimated` or the `actual` excess pressure keeps out of a cell.
    fn withheld(&self, index: usize, estimated: f64, actual: f64) -> f64 {
        let (cell, [now, before, _]) = (&self.cells[index], &self.shares);
        // Under suction, Richards cells supply any amount of air.
        let is_supplied = cell.opening > 0.0 && now[index].max(before[index]) > TRACE && estimated < 0.0;
        let at_stake = if is_supplied { 1.0 } else { now[index] + self.retained[1][index].abs() + self.leaked[index] };
        at_stake.min(self.laws(cell, at_stake).sensitivity * estimated.abs().max(actual))
    }
}

/// The air that a cell may keep without an error that matters, and that so gives it some mobility.
fn allowance(domain: &Domain) -> f64 {
    0.25 * domain.problem.model_tolerance
}

impl Cell {
    fn new(problem: &Problem, submesh: &SubdomainMesh, cell: usize, model: Model) -> Result<Self> {
        let site = problem.site(submesh, cell)?;
        let capacity = site.pores.capacity;
        Ok(Self {
            material: site.material,
            is_richards: model == Model::Richards,
            full: site.pores.residual_water_content + capacity,
            capacity,
            room: capacity * submesh.geometry[cell].volume,
            saturation: capacity / site.pores.porosity,
            vent: 0.0,
            opening: 0.0,

            resting_pressure: problem.resting_pressure(site.point),
        })
    }
}

fn sample_laws(problem: &Problem, material: usize) -> Vec<Laws> {
    let (soil, mut sensitivity) = (&problem.materials[material].value.soil, 0.0f64);
    let sample = |index: usize| {
        let state = soil.at(soil.retention.wetness(1.0 - ((index as f64 + 0.5) / SAMPLES as f64).powi(2)));
        let derivative = state.effective_saturation.derivative.max(LEAST_SLOPE * soil.steepest.1);
        sensitivity = sensitivity.max(derivative);
        Laws {
            mobility: state.relative_permeability[NONWETTING].value / problem.fluids[NONWETTING].viscosity,
            derivative,
            sensitivity,
        }
    };
    (0..SAMPLES).map(sample).collect()
}
