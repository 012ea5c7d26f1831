//! The points at which a discretisation evaluates the laws, each with the volume that it stands for.

use std::ops::Range;
use std::rc::Rc;

use super::history::PointHistory;
use crate::discretization::{PointValues, Scheme};
use crate::physics::{
    Dual, Flows, FluxCoefficients, Linearization, Medium, OldLevel, Phase, Problem, Site, Unknown, WETTING,
};
use crate::solver::ResidualNorms;

/// To the control of steps, a metre of head in elastic soil is worth this water content.
const CONTENT_PER_HEAD: f64 = 0.1;

pub(in crate::discretization) struct Points<const N: usize> {
    pub problem: Rc<Problem>,
    pub sites: Vec<Site>,
    pub volumes: Vec<f64>,
    pub unknowns: Vec<[f64; N]>,
    /// With the derivatives that the linearisation has chosen.
    pub phases: Vec<[Phase<N>; N]>,
    pub old: Vec<OldLevel<N>>,
    pub history: PointHistory<N>,
    /// The content that a reaction makes during the step. Empty without one.
    reacted: Vec<f64>,
    /// Empty if nothing is compressible.
    compressed: Vec<Compressed<N>>,
    /// The iterate before the last update, and how it was linearised, if increments are tracked.
    pub before: Vec<([f64; N], [Phase<N>; N])>,
    pub linearization_before: Linearization,
}

/// What compression holds of each phase now and at the old time level, and the overpressure then.
#[derive(Clone, Copy)]
struct Compressed<const N: usize> {
    now: [Dual<N>; N],
    old: [f64; N],
    old_overpressure: f64,
}

impl<const N: usize> Points<N> {
    pub fn new(problem: &Rc<Problem>, sites: Vec<Site>, volumes: Vec<f64>) -> Self {
        let reacts = problem.equation.as_ref().is_some_and(|equation| equation.reaction.is_some());
        let is_elastic = sites.iter().any(|site| problem.medium(site).is_compressible::<N>());
        Self {
            problem: problem.clone(),
            compressed: vec![
                Compressed { now: [Dual::default(); N], old: [0.0; N], old_overpressure: 0.0 };
                if is_elastic { sites.len() } else { 0 }
            ],
            unknowns: vec![[0.0; N]; sites.len()],
            phases: vec![[Phase::default(); N]; sites.len()],
            old: vec![OldLevel::default(); sites.len()],
            history: PointHistory::new(problem, sites.len()),
            reacted: vec![0.0; if reacts { sites.len() } else { 0 }],
            before: Vec::new(),
            linearization_before: Linearization::NEWTON,
            sites,
            volumes,
        }
    }

    #[inline]
    pub fn medium(&self, point: usize) -> Medium<'_> {
        self.history.medium(&self.problem, &self.sites[point], point)
    }

    /// Makes the unknowns of some points their old time level.
    pub fn begin_step(&mut self, points: Range<usize>) {
        for point in points {
            let medium = self.history.medium(&self.problem, &self.sites[point], point);
            self.old[point] = OldLevel::of(&medium, self.unknowns[point]);
            if let Some(compressed) = self.compressed.get_mut(point) {
                let phases = medium.phases(self.unknowns[point]);
                compressed.old = medium.compressed(&phases, false).map(|content| content.value);
                compressed.old_overpressure = medium.overpressure(phases[WETTING].pressure).value;
            }
        }
    }

    /// Evaluates the laws at the unknowns of some points, for a step of this length that ends at `time`.
    pub fn evaluate(&mut self, points: Range<usize>, linearization: &Linearization, time: f64, step: f64) {
        for (point, phases) in points.clone().zip(&mut self.phases[points]) {
            let (medium, unknowns) =
                (self.history.medium(&self.problem, &self.sites[point], point), self.unknowns[point]);
            *phases = match linearization.unknown {
                Unknown::Both(stiffness) if medium.memory.is_some() => {
                    medium.relaxed_phases(unknowns, self.history.iterates[point], stiffness)
                }
                _ => medium.phases(unknowns),
            };
            if let (Some(reacted), Some(equation)) = (self.reacted.get_mut(point), &self.problem.equation) {
                // As in Mitra and Pop, the linearisation treats b − τ f as the storage.
                let [rate, derivative] = equation.reaction(medium.site.point, time, unknowns[0]);
                *reacted = step * rate;
                phases[WETTING].content.derivatives[0] -= step * derivative;
            }
            linearization.apply(&medium, unknowns[0], &self.old[point], phases);
            if let Some(compressed) = self.compressed.get_mut(point) {
                compressed.now = medium.compressed(phases, linearization.differentiates_mobility);
            }
        }
    }

    /// The content that a phase has gained in the step, other than by a reaction.
    #[inline]
    pub fn gain(&self, point: usize, phase: usize) -> Dual<N> {
        let expected = self.old[point].contents[phase] + self.reacted.get(point).unwrap_or(&0.0);
        let gain = self.phases[point][phase].content - Dual::constant(expected);
        self.compressed
            .get(point)
            .map_or(gain, |Compressed { now, old, .. }| gain + (now[phase] - Dual::constant(old[phase])))
    }

    /// The water that a point holds now, and that it held when the step began.
    pub fn water(&self, point: usize) -> [f64; 2] {
        let medium = self.medium(point);
        let [now, old] = self
            .compressed
            .get(point)
            .map_or([0.0; 2], |compressed| [compressed.now[WETTING].value, compressed.old[WETTING]]);
        [self.phases[point][WETTING].content.value + now, self.old_content(point) + old]
            .map(|content| medium.full_content(WETTING, content))
    }

    pub fn old_content(&self, point: usize) -> f64 {
        self.old[point].contents[WETTING] - self.history.lead.get(point).map_or(0.0, |lead| lead[WETTING])
    }

    /// Appends the water content that the linear system expects a solution to add at each of the first points.
    pub fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        changes.extend(
            solution
                .as_chunks::<N>()
                .0
                .iter()
                .zip(&self.phases)
                .map(|(&solution, phases)| phases[WETTING].content.change(solution)),
        );
    }

    /// Enters what some points store.
    pub fn take_stock(&self, points: Range<usize>, linearization: &Linearization, norms: &mut ResidualNorms) {
        let shift = linearization.pressure_shift::<N>();
        for (point, phases, volume) in points.map(|point| (point, &self.phases[point], self.volumes[point])) {
            let medium = self.medium(point);
            norms.level_stiffness -= volume * medium.negligible_storage();
            for (phase, compressed) in
                self.compressed.get(point).iter().flat_map(|compressed| compressed.now).enumerate()
            {
                norms.stored[phase] += volume * compressed.value;
                norms.level_stiffness += volume * compressed.change(shift);
            }
            for (index, phase) in phases.iter().enumerate() {
                let stored = volume * medium.full_content(index, phase.content.value);
                norms.stored[index] += stored;
                norms.absolute_stored[index] += stored.abs();
                // A full soil stores no more, whatever slope the linearisation gives it.
                let is_full =
                    N == 1 && phase.content.value >= medium.site.pores.capacity && medium.soil.retention.is_soil();
                norms.level_stiffness += if is_full { 0.0 } else { volume * phase.content.change(shift) };
            }
        }
    }

    /// What the points themselves add.
    pub fn add_flows(&self, accounts: &mut [Flows]) {
        self.add_lead(accounts);
        if let Some((_, account)) = self.problem.equation.as_ref().and_then(|equation| equation.reaction.as_ref()) {
            accounts[*account].inflow[WETTING] += crate::base::slices::dot(&self.reacted, &self.volumes);
        }
    }

    /// Keeps the iterate last evaluated, so that the next increment counts from it.
    pub fn remember_iterate(&mut self, linearization: Linearization) {
        self.before.clear();
        self.before.extend(self.unknowns.iter().copied().zip(self.phases.iter().copied()));
        self.linearization_before = linearization;
    }

    /// The unknowns of a point after an iteration, if it has this volume and these ties to its surroundings.
    #[inline]
    pub fn advanced(
        &self,
        scheme: &Scheme,
        point: usize,
        volume: f64,
        coefficients: &[FluxCoefficients; N],
        solution: [f64; N],
    ) -> [f64; N] {
        let (linearization, unknowns) = (&scheme.linearization, self.unknowns[point]);
        let in_saturation =
            |share| self.medium(point).advance_saturation(&self.phases[point][WETTING], unknowns, solution, share);
        match linearization.unknown {
            Unknown::Pressure if scheme.safeguards && self.reacted.is_empty() => {
                self.medium(point).advance(linearization, volume, coefficients, &self.phases[point], unknowns, solution)
            }
            Unknown::Saturation(share) => in_saturation(share),
            Unknown::ExplicitSaturation => in_saturation(1.0),
            _ => linearization.plain_step(unknowns, solution),
        }
    }

    /// The relative change of pressure that a solution asks of a point.
    #[inline]
    pub fn relative_change(&self, point: usize, solution: [f64; N]) -> f64 {
        let water = &self.phases[point][WETTING];
        self.medium(point).relative_change(water, water.pressure.change(solution))
    }

    /// Predicts the unknowns of the first points, which are at the front of a `state`.
    pub fn extrapolate(&self, count: usize, state: &mut [f64], earlier: &[f64], ratio: f64) {
        let pairs = state.as_chunks_mut::<N>().0.iter_mut().zip(earlier.as_chunks().0).take(count);
        for (point, (now, earlier)) in pairs.enumerate().filter(|(_, (now, earlier))| **now != **earlier) {
            *now = self.problem.medium(&self.sites[point]).extrapolate(*earlier, *now, ratio);
        }
    }

    /// How much rounding can make the pressures of a point wrong.
    #[inline]
    pub fn pressure_rounding(&self, point: usize) -> f64 {
        let magnitude = self.unknowns[point].iter().map(|unknown| unknown.abs()).sum::<f64>();
        4.0 * f64::EPSILON * (magnitude + self.medium(point).pressure_scale())
    }

    /// The water content that each point has gained in the step. Specific storage counts by its head, however small it is.
    pub fn gains(&self) -> impl Iterator<Item = f64> {
        let per_pascal = CONTENT_PER_HEAD / self.problem.pressure_per_head();
        self.phases.iter().enumerate().map(move |(point, now)| {
            let elastic = self.compressed.get(point).filter(|_| self.sites[point].pores.elasticity > 0.0);
            let rise = elastic.map_or(0.0, |compressed| {
                self.medium(point).overpressure(now[WETTING].pressure).value - compressed.old_overpressure
            });
            now[WETTING].content.value - self.old_content(point) + per_pascal * rise
        })
    }

    pub fn values(&self, point: usize) -> PointValues {
        let (exposure, concentration) =
            (self.exposure(point), self.history.concentrations.get(point).copied().unwrap_or_default());
        PointValues { exposure, concentration, ..PointValues::of(&self.medium(point), &self.phases[point]) }
    }
}

/// The places of the items at some nodes, in a list that is sorted by `node`.
pub(in crate::discretization) fn at_nodes<T>(
    list: &[T],
    nodes: Range<usize>,
    node: impl Fn(&T) -> usize,
) -> Range<usize> {
    let first = |wanted: usize| list.partition_point(|item| node(item) < wanted);
    first(nodes.start)..first(nodes.end)
}
