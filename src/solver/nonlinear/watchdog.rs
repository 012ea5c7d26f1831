//! Notices when a nonlinear iteration leads nowhere. What to do about it is for the linearisation to say.

/// What is to become of an iterate that has not converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// It has the smallest residual so far: remember it, and go on from it.
    KeepAsBest,
    Continue,
    /// The linearisation has changed, so the iterate must be linearised anew.
    Relinearize,
    /// The linearisation has changed, and starts from the best iterate.
    ReturnToBest,
    /// The linearisation has changed, and starts from the old time level.
    ReturnToOldLevel,
    GiveUp,
}

/// Follows the norm of the residual through the iterations of one time step.
pub(crate) struct Watchdog {
    latest: f64,
    best: f64,
    /// The iterates seen since the best one.
    waited: usize,
}

impl Default for Watchdog {
    fn default() -> Self {
        Self { latest: f64::INFINITY, best: f64::INFINITY, waited: 0 }
    }
}

impl Watchdog {
    pub fn observe(&mut self, norm: f64) {
        self.latest = norm;
        self.waited += 1;
    }

    pub fn latest(&self) -> f64 {
        self.latest
    }

    pub fn best(&self) -> f64 {
        self.best
    }

    pub fn waited(&self) -> usize {
        self.waited
    }

    /// Whether there is a best iterate to return to, and the latest is broken or the `patience` for a better one has run out.
    pub fn has_stalled(&self, patience: usize) -> bool {
        self.latest >= self.best && self.best.is_finite() && (self.waited >= patience || !self.latest.is_finite())
    }

    /// The verdict on the latest iterate, if the linearisation stays as it is.
    pub fn verdict(&mut self) -> Verdict {
        if self.latest < self.best {
            self.best = self.latest;
            self.waited = 0;
            Verdict::KeepAsBest
        } else if self.latest.is_finite() {
            Verdict::Continue
        } else {
            Verdict::GiveUp
        }
    }

    /// Makes the next iterate with a finite residual the best.
    pub fn forget_best(&mut self) {
        self.best = f64::INFINITY;
    }

    pub fn restart_count(&mut self) {
        self.waited = 0;
    }
}
