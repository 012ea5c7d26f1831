//! The wall time of a run, summed over all the jobs that the run is spread over by resuming.

use std::time::Instant;

use crate::base::error::Result;
use crate::io::Column;
use crate::parallel::{Usage, Work, World};
use crate::partition::CheckpointArchive;

#[derive(Clone)]
pub(crate) struct Clock {
    world: World,
    job_start: Instant,
    usage_at_job_start: Usage,
    earlier_jobs: WallSeconds,
}

/// The wall time of the parts of a run [s].
#[derive(Clone, Copy, Default)]
struct WallSeconds {
    setup: f64,
    solve: f64,
    output: f64,
    total: f64,
}

impl WallSeconds {
    const NAMES: [&str; 4] = ["setup", "solve", "output", "total"];

    /// The form in which the parts are stored and reduced over the ranks.
    fn to_array(self) -> [f64; 4] {
        [self.setup, self.solve, self.output, self.total]
    }

    fn from_array([setup, solve, output, total]: [f64; 4]) -> Self {
        Self { setup, solve, output, total }
    }
}

impl Clock {
    pub fn start(world: &World) -> Self {
        Self {
            world: world.clone(),
            job_start: Instant::now(),
            usage_at_job_start: world.usage(),
            earlier_jobs: WallSeconds::default(),
        }
    }

    /// The wall time of the run so far, as this rank sees it.
    pub fn seconds(&self) -> f64 {
        self.earlier_jobs.total + self.job_start.elapsed().as_secs_f64()
    }

    /// What this rank has used in this job.
    fn job_usage(&self) -> Usage {
        self.world.usage().since(&self.usage_at_job_start)
    }

    /// The wall time of the run so far. For each part, the slowest rank counts.
    fn run_seconds(&self, job_usage: &Usage) -> WallSeconds {
        let setup = job_usage.seconds[Work::Setup as usize];
        let output = job_usage.seconds[Work::Output as usize];
        let total: f64 = job_usage.seconds.iter().sum();
        let mut this_job = WallSeconds { setup, solve: total - setup - output, output, total }.to_array();
        self.world.maximum(&mut this_job);
        let earlier_jobs = self.earlier_jobs.to_array();
        WallSeconds::from_array(std::array::from_fn(|part| earlier_jobs[part] + this_job[part]))
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let so_far = self.run_seconds(&self.job_usage()).to_array();
        let mut archived = so_far;
        archive.value("seconds", &mut archived)?;
        // Only an archive that restores changes the value, and then it gives the time of the earlier jobs.
        if archived != so_far {
            self.earlier_jobs = WallSeconds::from_array(archived);
        }
        Ok(())
    }

    /// The total wall time [s], and two tables for the results file: the parts of the whole run, and each rank's usage
    /// in this job.
    pub fn tables(&self, own_cells: usize) -> (f64, [(&'static str, Vec<Column>); 2]) {
        let usage = self.job_usage();
        let run_seconds = self.run_seconds(&usage);
        let parts = WallSeconds::NAMES.into_iter().zip(run_seconds.to_array());
        let of_run = parts.map(|(name, seconds)| (name, vec![seconds])).collect();

        let (cells, usages): (Vec<f64>, Vec<Usage>) =
            self.world.all_gather((own_cells as f64, usage)).into_iter().unzip();
        let column = |value: &dyn Fn(&Usage) -> f64| usages.iter().map(value).collect();
        let mut by_rank: Vec<Column> =
            Work::ALL.map(|work| (work.name(), column(&|usage| usage.seconds[work as usize]))).into();
        by_rank.extend([
            ("cells", cells),
            ("messages", column(&|usage| usage.messages)),
            ("bytes", column(&|usage| usage.bytes)),
            ("collectives", column(&|usage| usage.collectives)),
        ]);
        (run_seconds.total, [("seconds", of_run), ("ranks", by_rank)])
    }
}
