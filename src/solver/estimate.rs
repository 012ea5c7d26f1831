//! The local error of backward Euler, `τ² θ″ / 2`, from the rates of a step and of the last.

use super::Domain;
use super::time::Accepted;

#[derive(Default)]
pub(super) struct Estimate {
    /// The water content that each point gained in the last accepted step, and in the one that is being judged.
    last_gains: Vec<f64>,
    gains: Vec<f64>,
}

impl Estimate {
    /// Of the step just solved, which is `ratio` times as long as the last.
    pub fn error(&mut self, domain: &Domain, _solved: &Accepted, ratio: f64) -> f64 {
        0.5 * self.largest_surprise(domain, ratio)
    }

    pub fn largest_gain(&mut self, domain: &Domain) -> f64 {
        self.largest_surprise(domain, 0.0)
    }

    fn largest_surprise(&mut self, domain: &Domain, ratio: f64) -> f64 {
        self.gains.clear();
        domain.subdomains.iter().for_each(|subdomain| subdomain.gains(&mut self.gains));
        self.last_gains.resize(self.gains.len(), 0.0);
        let surprises = self.gains.iter().zip(&self.last_gains).map(|(gain, last)| (gain - last * ratio).abs());
        let mut largest = [surprises.fold(0.0, f64::max)];
        domain.world.maximum(&mut largest);
        largest[0]
    }

    /// The step last judged has been accepted.
    pub fn advance(&mut self, _solved: &Accepted) {
        std::mem::swap(&mut self.gains, &mut self.last_gains);
    }
}
