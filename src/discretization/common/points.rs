//! The points at which a discretisation evaluates the constitutive laws, each with the volume that it stands for.
//!
//! The first points are the nodes, which have the unknowns of the local system. Finite elements may add further ones.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use super::balances::ROUNDING;
use super::history::PointHistory;
use crate::base::slices::dot;
use crate::discretization::{PointValues, Scheme};
use crate::physics::linearization::AdaptiveFactor;
use crate::physics::{
    Dual, Flows, FluxCoefficients, Linearization, Medium, OldLevel, Phase, Problem, Site, Unknown, WETTING,
};
use crate::solver::ResidualNorms;

/// For the control of the time step, a metre of head in elastic soil counts as this water content.
const CONTENT_PER_HEAD: f64 = 0.1;

pub(in crate::discretization) struct Points<const N: usize> {
    pub problem: Rc<Problem>,
    pub sites: Vec<Site>,
    /// The volume that each point stands for [m³].
    pub volumes: Vec<f64>,
    pub unknowns: Vec<[f64; N]>,
    /// The phases at the unknowns, with the derivatives that the linearisation has chosen.
    pub phases: Vec<[Phase<N>; N]>,
    pub old: Vec<OldLevel<N>>,
    pub history: PointHistory<N>,
    /// The content that a reaction makes during the step. Empty without a reaction.
    reaction_gains: Vec<f64>,
    /// Empty if nothing is compressible.
    elastic_storage: Vec<ElasticStorage<N>>,
    /// Empty unless L adapts by node.
    courant_factors: Vec<AdaptiveFactor>,
    /// The iterate before the last update, and how it was linearised. Empty unless increments are tracked.
    pub(super) previous: Vec<PointIterate<N>>,
    pub(super) previous_linearization: Linearization,
}

/// For one place in an element: the points of that element, each with the value of its basis function there.
pub(in crate::discretization) struct PointBasis(pub Box<[(usize, f64)]>);

impl PointBasis {
    pub fn interpolate(&self, value_at: impl Fn(usize) -> f64) -> f64 {
        self.0.iter().map(|&(point, weight)| weight * value_at(point)).sum()
    }
}

/// An iterate at one point.
pub(super) struct PointIterate<const N: usize> {
    pub unknowns: [f64; N],
    pub phases: [Phase<N>; N],
}

/// By phase, the content that the compression of fluids and soil makes room for.
#[derive(Clone, Copy)]
struct ElasticStorage<const N: usize> {
    contents: [Dual<N>; N],
    old_contents: [f64; N],
    old_overpressure: f64,
}

/// The water content of a point, with the residual water and the elastic storage.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct WaterContents {
    pub current: f64,
    /// When the step began.
    pub old: f64,
}

impl<const N: usize> Points<N> {
    pub fn new(problem: &Rc<Problem>, sites: Vec<Site>, volumes: Vec<f64>) -> Self {
        let count = sites.len();
        let has_reaction = problem.equation.as_ref().is_some_and(|equation| equation.reaction.is_some());
        let is_elastic = sites.iter().any(|site| problem.medium(site).is_compressible::<N>());
        let uncompressed =
            ElasticStorage { contents: [Dual::default(); N], old_contents: [0.0; N], old_overpressure: 0.0 };
        Self {
            problem: problem.clone(),
            sites,
            volumes,
            unknowns: vec![[0.0; N]; count],
            phases: vec![[Phase::default(); N]; count],
            old: vec![OldLevel::default(); count],
            history: PointHistory::new(problem, count),
            reaction_gains: vec![0.0; if has_reaction { count } else { 0 }],
            elastic_storage: vec![uncompressed; if is_elastic { count } else { 0 }],
            courant_factors: Vec::new(),
            previous: Vec::new(),
            previous_linearization: Linearization::NEWTON,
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
            if let Some(elastic) = self.elastic_storage.get_mut(point) {
                let phases = medium.phases(self.unknowns[point]);
                elastic.old_contents = medium.compressive_storage(&phases, false).map(|content| content.value);
                elastic.old_overpressure = medium.overpressure(phases[WETTING].pressure).value;
            }
        }
    }

    /// Evaluates the laws at the unknowns of some points, for a `step` of this length that ends at `time`.
    pub fn evaluate(&mut self, points: Range<usize>, linearization: &Linearization, time: f64, step: f64) {
        self.adapt_courant_factors(points.clone(), linearization);
        for point in points {
            let of_scheme = match linearization.unknown {
                Unknown::Both(l_saturation) => self.ldd_i_phases(point, l_saturation),
                Unknown::Saturation(_) => self.phases_with_implicit_exposure(point),
                _ => None,
            };
            let medium = self.history.medium(&self.problem, &self.sites[point], point);
            let unknowns = self.unknowns[point];
            let phases = &mut self.phases[point];
            *phases = of_scheme.unwrap_or_else(|| medium.phases(unknowns));
            if let Some(reaction_gain) = self.reaction_gains.get_mut(point)
                && let Some(equation) = &self.problem.equation
            {
                // As in Mitra and Pop, the linearisation treats b − τ f as the storage.
                let [rate, derivative] = equation.reaction(medium.site.point, time, unknowns[0]);
                *reaction_gain = step * rate;
                phases[WETTING].content.derivatives[0] -= step * derivative;
            }
            linearization.apply(&medium, unknowns[0], &self.old[point], phases);
            if let Some(elastic) = self.elastic_storage.get_mut(point) {
                elastic.contents = medium.compressive_storage(phases, linearization.differentiates_mobility);
            }
        }
    }

    fn adapt_courant_factors(&mut self, points: Range<usize>, linearization: &Linearization) {
        if !linearization.adapts_by_node() {
            return self.courant_factors.clear();
        }
        if self.courant_factors.is_empty() {
            self.courant_factors.extend(self.unknowns.iter().map(|unknowns| AdaptiveFactor::starting_at(unknowns[0])));
        }
        for point in points {
            self.courant_factors[point].follow(self.unknowns[point][0]);
        }
    }

    /// The `linearization` with the point's own factor in L, if it has one.
    #[inline]
    pub fn linearization_at<'a>(&self, point: usize, linearization: &'a Linearization) -> Cow<'a, Linearization> {
        match self.courant_factors.get(point) {
            Some(factor) => Cow::Owned(factor.apply(linearization)),
            None => Cow::Borrowed(linearization),
        }
    }

    /// The content that a phase has gained in the step, other than by a reaction.
    #[inline]
    pub fn gain(&self, point: usize, phase: usize) -> Dual<N> {
        let without_flow = self.old[point].contents[phase] + self.reaction_gains.get(point).unwrap_or(&0.0);
        let gain = self.phases[point][phase].content - Dual::constant(without_flow);
        match self.elastic_storage.get(point) {
            Some(elastic) => gain + (elastic.contents[phase] - Dual::constant(elastic.old_contents[phase])),
            None => gain,
        }
    }

    pub fn water_contents(&self, point: usize) -> WaterContents {
        let medium = self.medium(point);
        let elastic = self.elastic_storage.get(point);
        let current =
            self.phases[point][WETTING].content.value + elastic.map_or(0.0, |elastic| elastic.contents[WETTING].value);
        let old = self.old_content(point) + elastic.map_or(0.0, |elastic| elastic.old_contents[WETTING]);
        WaterContents { current: medium.full_content(WETTING, current), old: medium.full_content(WETTING, old) }
    }

    /// The content of water when the step began, before the explicit gain of the θ-method.
    pub(super) fn old_content(&self, point: usize) -> f64 {
        self.old[point].contents[WETTING] - self.history.explicit_gains.get(point).map_or(0.0, |gains| gains[WETTING])
    }

    /// Appends for each node the water content that a solution adds according to the linear system.
    pub fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        let nodes = solution.as_chunks::<N>().0.iter().zip(&self.phases);
        changes.extend(nodes.map(|(&correction, phases)| phases[WETTING].content.change(correction)));
    }

    /// Adds to the `norms` the volumes that some points store, and how these grow with the level of the pressure.
    pub fn add_storage_to_norms(&self, points: Range<usize>, linearization: &Linearization, norms: &mut ResidualNorms) {
        let shift = linearization.pressure_shift::<N>();
        for point in points {
            let phases = &self.phases[point];
            let volume = self.volumes[point];
            let medium = self.medium(point);
            norms.level_stiffness -= volume * medium.negligible_storage();
            if let Some(elastic) = self.elastic_storage.get(point) {
                for (phase, content) in elastic.contents.iter().enumerate() {
                    norms.stored[phase] += volume * content.value;
                    norms.level_stiffness += volume * content.change(shift);
                }
            }
            for (phase, Phase { content, .. }) in phases.iter().enumerate() {
                let stored = volume * medium.full_content(phase, content.value);
                norms.stored[phase] += stored;
                norms.absolute_stored[phase] += stored.abs();
                // A saturated soil stores no more, whatever derivative the linearisation gives it.
                let is_saturated =
                    N == 1 && content.value >= medium.site.pores.mobile_content && medium.soil.retention.is_soil();
                norms.level_stiffness += if is_saturated { 0.0 } else { volume * content.change(shift) };
            }
        }
    }

    /// Adds to the accounts the explicit gains of the θ-method, and what the reaction makes.
    pub fn add_flows(&self, accounts: &mut [Flows]) {
        self.add_explicit_gains(accounts);
        if let Some(equation) = &self.problem.equation
            && let Some((_, account)) = equation.reaction
        {
            accounts[account].inflow[WETTING] += dot(&self.reaction_gains, &self.volumes);
        }
    }

    /// Keeps the iterate last evaluated, so that the next increment counts from it.
    pub fn remember_iterate(&mut self, linearization: Linearization) {
        let iterates = self.unknowns.iter().zip(&self.phases);
        self.previous.clear();
        self.previous.extend(iterates.map(|(&unknowns, &phases)| PointIterate { unknowns, phases }));
        self.previous_linearization = linearization;
    }

    /// The unknowns of a point after an update by this `solution`. The limiter needs the point's control `volume`, and the
    /// `coefficients` of all fluxes out of it.
    #[inline]
    pub fn updated_unknowns(
        &self,
        scheme: &Scheme,
        point: usize,
        volume: f64,
        coefficients: &[FluxCoefficients; N],
        solution: [f64; N],
    ) -> [f64; N] {
        let linearization = &*self.linearization_at(point, &scheme.linearization);
        let unknowns = self.unknowns[point];
        let relaxed = |share| self.medium(point).relaxed_saturation(&self.phases[point][WETTING], solution, share);
        match linearization.unknown {
            Unknown::Pressure if scheme.safeguards && self.reaction_gains.is_empty() => self
                .medium(point)
                .limited_update(linearization, volume, coefficients, &self.phases[point], unknowns, solution),
            Unknown::Saturation(share) => {
                let saturation = relaxed(share);
                let memory = self.memory_of_iterate(point, saturation);
                Medium { memory: memory.as_ref(), ..self.medium(point) }
                    .unknowns_at_saturation(saturation, unknowns, solution)
            }
            Unknown::ExplicitSaturation => self.medium(point).unknowns_at_saturation(relaxed(1.0), unknowns, solution),
            _ => linearization.plain_step(unknowns, solution),
        }
    }

    /// The relative change of the water pressure that a solution asks of a point.
    #[inline]
    pub fn relative_change(&self, point: usize, solution: [f64; N]) -> f64 {
        let water = &self.phases[point][WETTING];
        self.medium(point).relative_change(water, water.pressure.change(solution))
    }

    /// `Subproblem::extrapolate` for the unknowns of so many `nodes`, which are at the front of a `state`.
    pub fn extrapolate(&self, nodes: usize, state: &mut [f64], earlier: &[f64], ratio: f64) {
        let pairs = state.as_chunks_mut::<N>().0.iter_mut().zip(earlier.as_chunks().0).take(nodes);
        for (point, (current, earlier)) in pairs.enumerate() {
            if current != earlier {
                *current = self.problem.medium(&self.sites[point]).extrapolate(*earlier, *current, ratio);
            }
        }
    }

    /// The error that rounding can leave in the pressures of a point [Pa].
    #[inline]
    pub fn pressure_rounding(&self, point: usize) -> f64 {
        let magnitude = self.unknowns[point].iter().map(|unknown| unknown.abs()).sum::<f64>();
        ROUNDING * (magnitude + self.medium(point).pressure_scale())
    }

    /// The water content that each point has gained in the step. Specific storage counts by its head, however small it is.
    pub fn gains(&self) -> impl Iterator<Item = f64> {
        let content_per_pascal = CONTENT_PER_HEAD / self.problem.pressure_per_head();
        self.phases.iter().enumerate().map(move |(point, phases)| {
            let water = &phases[WETTING];
            let pressure_rise = match self.elastic_storage.get(point) {
                Some(elastic) if self.sites[point].pores.specific_storage > 0.0 => {
                    self.medium(point).overpressure(water.pressure).value - elastic.old_overpressure
                }
                _ => 0.0,
            };
            water.content.value - self.old_content(point) + content_per_pascal * pressure_rise
        })
    }

    pub fn values(&self, point: usize) -> PointValues {
        PointValues {
            exposure: self.exposure(point),
            concentration: self.history.concentration(point),
            ..PointValues::of(&self.medium(point), &self.phases[point])
        }
    }
}

/// The indices of the items at some `nodes`, in a list that is sorted by `node_of` its items.
pub(in crate::discretization) fn at_nodes<T>(
    list: &[T],
    nodes: Range<usize>,
    node_of: impl Fn(&T) -> usize,
) -> Range<usize> {
    let first_at = |node: usize| list.partition_point(|item| node_of(item) < node);
    first_at(nodes.start)..first_at(nodes.end)
}
