//! The time that a run takes, over all the jobs that it is spread over.

use std::time::Instant;

use crate::base::error::Result;
use crate::io::Column;
use crate::parallel::{Usage, Work, World};
use crate::partition::CheckpointArchive;

const PARTS: [&str; 4] = ["setup", "solve", "output", "total"];

#[derive(Clone)]
pub(crate) struct Clock {
    world: World,
    started: (Instant, Usage),
    /// The [`PARTS`] before this job.
    earlier: [f64; 4],
}

impl Clock {
    pub fn start(world: &World) -> Self {
        Self { world: world.clone(), started: (Instant::now(), world.usage()), earlier: [0.0; 4] }
    }

    /// On this rank.
    pub fn seconds(&self) -> f64 {
        self.earlier[3] + self.started.0.elapsed().as_secs_f64()
    }

    /// Of this job, on this rank.
    fn usage(&self) -> Usage {
        self.world.usage().since(&self.started.1)
    }

    /// Each on the slowest rank.
    fn parts(&self, Usage { seconds, .. }: Usage) -> [f64; 4] {
        let ([setup, output], total) =
            ([Work::Setup, Work::Output].map(|work| seconds[work as usize]), seconds.iter().sum::<f64>());
        let mut parts = [setup, total - setup - output, output, total];
        self.world.maximum(&mut parts);
        std::array::from_fn(|part| self.earlier[part] + parts[part])
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let shown = self.parts(self.usage());
        let mut parts = shown;
        archive.value("seconds", &mut parts)?;
        self.earlier = if parts == shown { self.earlier } else { parts };
        Ok(())
    }

    /// The total, and the tables of the results: for the whole run, and by rank for this job. This rank has so many cells.
    pub fn tables(&self, cells: usize) -> (f64, [(&'static str, Vec<Column>); 2]) {
        let usage = self.usage();
        let (parts, ranks) = (self.parts(usage), self.world.gather((cells as f64, usage)));
        let column = |value: &dyn Fn(&(f64, Usage)) -> f64| ranks.iter().map(value).collect();
        let mut by_rank: Vec<Column> =
            Work::ALL.map(|work| (work.name(), column(&|rank| rank.1.seconds[work as usize]))).into();
        by_rank.extend([
            ("cells", column(&|rank| rank.0)),
            ("messages", column(&|rank| rank.1.messages)),
            ("bytes", column(&|rank| rank.1.bytes)),
            ("collectives", column(&|rank| rank.1.collectives)),
        ]);
        let seconds = PARTS.into_iter().zip(parts).map(|(name, seconds)| (name, vec![seconds])).collect();
        (parts[3], [("seconds", seconds), ("ranks", by_rank)])
    }
}
