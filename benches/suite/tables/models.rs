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

/// The examples of the model `auto`, and the same under a light rain, which leaves the air its way out.
pub fn automatic() -> Outcome {
    header(
        "case | model | wall s | linearisations | changes | two-phase cells at the end | largest difference in saturation",
    );
    let rain = [
        "boundary.1={ on = 'top', type = 'atmosphere', rain = 0.02 }",
        "time={ end = 4, step = '1/16' }",
        "material.1.where=0",
    ];
    for (name, changes) in [("canal", &[][..]), ("basin", &[]), ("canal", &rain), ("basin", &rain)] {
        let jobs = ["two-phase", "auto", "richards"].map(|model| {
            (model, Job::new(&format!("configs/{name}")).set(changes).set(&[&format!("model.0.type={model}")]))
        });
        // They take turns, so that a slow spell of the machine meets all of them.
        let first = jobs.iter().map(|(_, job)| job.run()).collect::<Outcome<Vec<_>>>()?;
        let runs = first
            .into_iter()
            .zip(&jobs)
            .map(|(run, (_, job))| Ok(run.quicker(job.run()?)))
            .collect::<Outcome<Vec<_>>>()?;
        for ((model, _), run) in jobs.iter().zip(&runs) {
            let (summary, difference) =
                (&run.summary, largest_difference(&run.field("saturation")?, &runs[0].field("saturation")?));
            println!(
                "| {name}{} | {model} | {:.2} | {} | {} | {:.0} % | {difference:.3} |",
                if changes.is_empty() { "" } else { ", light rain" },
                run.cost.seconds,
                summary.nonlinear_iterations,
                summary.model_changes,
                100.0 * run.field("model")?.iter().sum::<f64>() / summary.cells as f64
            );
        }
    }
    Ok(())
}
