//! Cases with two phases everywhere, with their two-phase region, and with Richards everywhere.

use crate::measure::{Job, largest_difference};
use crate::{Outcome, header};

pub fn compare() -> Outcome {
    header("case | model | wall s | linearisations | largest difference in saturation | in head, m");
    for (name, case, surface) in [
        ("air pocket 3D", "benches/cases/pocket3", "top"),
        ("basin 3D", "benches/cases/basin3", "top"),
        ("showcase", "configs/showcase", "surface"),
    ] {
        // The air needs a way out where the hybrid has Richards.
        let vent = format!("boundary.2={{ on = '{surface}', phase = 'nonwetting', type = 'pressure', value = 0 }}");
        let hybrid = Job::new(case);
        let everywhere = hybrid.set(&["model=[{ type = 'two-phase' }]", &vent]).best()?;
        for (model, run) in
            [("two-phase", &everywhere), ("hybrid", &hybrid.best()?), ("Richards", &hybrid.set(&["model=[]"]).best()?)]
        {
            let difference = |field| Outcome::Ok(largest_difference(&run.field(field)?, &everywhere.field(field)?));
            let (seconds, count) = (run.cost.seconds, run.summary.nonlinear_iterations);
            println!(
                "| {name} | {model} | {seconds:.1} | {count} | {:.3} | {:.3} |",
                difference("saturation")?,
                difference("pressure_head")?
            );
        }
    }
    Ok(())
}
