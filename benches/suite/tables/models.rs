//! The cost and accuracy of hybrid and automatic models, against two phases everywhere and Richards everywhere.

use crate::measure::{Job, largest_difference};
use crate::{BenchResult, print_header};

/// Cases with a fixed two-phase region.
pub fn compare() -> BenchResult {
    print_header("case | model | wall s | linearisations | largest difference in saturation | in head, m");
    for (name, case, surface, boundaries) in [
        ("air pocket 3D", "benches/cases/pocket3", "top", 2),
        ("basin 3D", "benches/cases/basin3", "top", 2),
        ("showcase", "configs/showcase", "surface", 3),
    ] {
        // The air needs a way out where the hybrid has Richards.
        let vent =
            format!("boundary.{boundaries}={{ on = '{surface}', phase = 'nonwetting', type = 'pressure', value = 0 }}");
        let hybrid = Job::new(case);
        let two_phase = hybrid.set(&["model=[{ type = 'two-phase' }]", &vent]).best()?;
        for (model, run) in
            [("two-phase", &two_phase), ("hybrid", &hybrid.best()?), ("Richards", &hybrid.set(&["model=[]"]).best()?)]
        {
            let difference = |field| BenchResult::Ok(largest_difference(&run.field(field)?, &two_phase.field(field)?));
            let seconds = run.cost.seconds;
            let linearisations = run.summary.nonlinear_iterations;
            println!(
                "| {name} | {model} | {seconds:.1} | {linearisations} | {:.3} | {:.3} |",
                difference("saturation")?,
                difference("pressure_head")?
            );
        }
    }
    Ok(())
}

/// The examples of the model `auto`, as shipped and under a light rain, which leaves the air its way out.
pub fn automatic() -> BenchResult {
    print_header(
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
        // The models take turns, so that a slow spell of the machine meets all of them.
        let first_round = jobs.iter().map(|(_, job)| job.run()).collect::<BenchResult<Vec<_>>>()?;
        let mut runs = Vec::new();
        for (first_run, (_, job)) in first_round.into_iter().zip(&jobs) {
            runs.push(first_run.quicker(job.run()?));
        }
        for ((model, _), run) in jobs.iter().zip(&runs) {
            let summary = &run.summary;
            let difference = largest_difference(&run.field("saturation")?, &runs[0].field("saturation")?);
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
