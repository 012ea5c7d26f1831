//! The local error of backward Euler, `τ² θ″ / 2`, from the rates of a step and of the last.
//!
//! The error of the water content is held below the tolerance at every point. Errors of volume add up over a run, so
//! those of all points together, and that of each boundary's flow, are held to a share of what has passed so far.

use super::Domain;
use super::time::Accepted;
use crate::base::error::Result;
use crate::partition::{CheckpointArchive, GlobalDofId};
use crate::physics::WETTING;

/// Such a share counts as much as a water content of one: for all points, and for one boundary.
const SHARES: [f64; 2] = [0.02, 0.06];
/// What has passed counts as at least this share of all that has come and gone, plus this share of the stored water.
const LEAST_VOLUME: [f64; 2] = [0.02, 0.01];
/// After a jump in the data the water content goes with the root of the time, of which a step misses about a ninth.
const MISS_AFTER_JUMP: f64 = 0.125;

/// Under weather the errors of wetting and of drying cancel. So the shares grow by their own size with so many changes.
const CHANGES_THAT_CANCEL: f64 = 5.0;

#[derive(Default)]
pub(super) struct Estimate {
    shares: [f64; 2],
    /// The water content that each point gained in the last accepted step, and in the one that is being judged.
    last_gains: Vec<f64>,
    gains: Vec<f64>,
    /// The same for a solute, in units of its largest concentration.
    solute_gains: [Vec<f64>; 2],
    /// By account, the water that entered in the last accepted step, and in all.
    inflows: Vec<[f64; 2]>,
    turnover: f64,
}

impl Estimate {
    /// For a run whose data have this many changes.
    pub fn new(changes: usize) -> Self {
        Self { shares: SHARES.map(|share| share * (1.0 + changes as f64 / CHANGES_THAT_CANCEL)), ..Self::default() }
    }
    pub fn checkpoint(&mut self, nodes: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self { shares: _, last_gains, gains: _, solute_gains: [last_solute_gains, _], inflows, turnover } = self;
        archive.spread("nodes", nodes, &mut [("gains", last_gains), ("solute_gains", last_solute_gains)])?;
        archive.value("inflows", inflows)?;
        archive.value("turnover", turnover)
    }

    pub fn forget_points(&mut self) {
        self.gains.clear();
        self.last_gains.clear();
    }

    /// Of the step just solved, which is `ratio` times as long as the last.
    pub fn error(&mut self, domain: &Domain, solved: &Accepted, ratio: f64, follows_jump: bool) -> f64 {
        let [largest, volume] = self.surprises(domain, ratio);
        let largest = largest.max(self.solute_error(domain, ratio));
        let least = LEAST_VOLUME[0] * self.turnover + LEAST_VOLUME[1] * solved.stored[WETTING].abs();
        let net: f64 = self.inflows.iter().map(|[_, total]| total.abs()).sum();
        // A given rate is integrated exactly, however it has jumped.
        let flows = solved.flows.iter().zip(&self.inflows).filter(|_| !follows_jump);
        let of_flows = flows.map(|(flows, [last, total])| {
            (flows.inflow[WETTING] - last * ratio).abs() / (self.shares[1] * total.abs().max(least))
        });
        let of_volumes = of_flows.chain([volume / (self.shares[0] * net.max(least))]).filter(|error| error.is_finite());
        of_volumes.fold(largest, f64::max) * if follows_jump { MISS_AFTER_JUMP } else { 0.5 }
    }

    /// The water that came and went in the last accepted step.
    pub fn last_turnover(&self) -> f64 {
        self.inflows.iter().map(|[last, _]| last.abs()).sum()
    }

    pub fn largest_gain(&mut self, domain: &Domain) -> f64 {
        self.surprises(domain, 0.0)[0]
    }

    fn surprises(&mut self, domain: &Domain, ratio: f64) -> [f64; 2] {
        self.gains.clear();
        domain.subdomains.iter().for_each(|subdomain| subdomain.gains(&mut self.gains));
        surprises(domain, [&mut self.last_gains, &mut self.gains], ratio)
    }

    /// Its errors add up along its path, so all together are held to a share of what there is.
    fn solute_error(&mut self, domain: &Domain, ratio: f64) -> f64 {
        let Some(solutes) = &domain.solutes else { return 0.0 };
        let [last, gains] = &mut self.solute_gains;
        gains.clear();
        gains.extend(solutes.parts.iter().flat_map(|part| part.gains()).map(|gain| gain / solutes.scale()));
        let ([largest, volume], mut water) = (surprises(domain, [last, gains], ratio), [domain.volumes().sum::<f64>()]);
        domain.world.sum(&mut water);
        largest
            .max(volume / (self.shares[0] * (solutes.stored.abs() / solutes.scale()).max(LEAST_VOLUME[1] * water[0])))
    }

    /// The step last judged has been accepted.
    pub fn advance(&mut self, solved: &Accepted) {
        std::mem::swap(&mut self.gains, &mut self.last_gains);
        self.solute_gains.swap(0, 1);
        self.inflows.resize(solved.flows.len(), [0.0; 2]);
        for ([last, total], inflow) in
            self.inflows.iter_mut().zip(solved.flows.iter().map(|flows| flows.inflow[WETTING]))
        {
            (*last, *total) = (inflow, *total + inflow);
            self.turnover += inflow.abs();
        }
    }
}

/// By how much the gains differ from `ratio` times the last: at most, as a water content, and in all, as a volume.
fn surprises(domain: &Domain, [last_gains, gains]: [&mut Vec<f64>; 2], ratio: f64) -> [f64; 2] {
    last_gains.resize(gains.len(), 0.0);
    let (mut largest, mut total) = ([0.0f64], [0.0]);
    for ((gain, last), volume) in gains.iter().zip(&*last_gains).zip(domain.volumes()) {
        let surprise = (gain - last * ratio).abs();
        (largest[0], total[0]) = (largest[0].max(surprise), total[0] + surprise * volume);
    }
    domain.world.sum_and_maximum(&mut total, &mut largest);
    [largest[0], total[0]]
}
