//! The error of each approximation over a family of models.

use crate::Outcome;
use crate::models::{Central, FourDisks, Nested, OpenMemory, ThreeChains, TwoInMemory, Unequal, Workshop};
use qn_runtime::{Error, Measure, Metric, Model, Plan, Report, SolvePlan, Solver};

/// Every combination of some values for a model's params.
macro_rules! family {
    ($model:ident { $($param:ident: $values:expr),* }) => {{
        let models = vec![$model::default()];
        $(let models: Vec<_> = models.iter().flat_map(|model| $values.into_iter().map(move |$param| {
            let mut model = model.clone();
            model.$param = $param;
            model
        })).collect();)*
        models
    }};
}

/// The largest relative error among some rows.
fn error<M>(found: &Report<M>, truth: &Report<M>, counts: impl Fn(&Measure) -> bool) -> f64 {
    let errors = truth.measures().iter().filter(|row| counts(row) && row.estimate.mean > 0.0).filter_map(|row| {
        let found = found.get(&row.at, row.class.as_deref(), &row.metric.to_string())?;
        Some((found.mean / row.estimate.mean - 1.0).abs())
    });
    errors.fold(0.0, f64::max)
}

fn measure<M: Model>(
    name: &str,
    models: &[M],
    solvers: &[Solver],
    truth: impl Fn(&M) -> Result<Report<M>, Error>,
) -> Outcome {
    let truths = models.iter().map(truth).collect::<Result<Vec<_>, _>>()?;
    for &solver in solvers {
        let mut columns = [const { Vec::new() }; 3];
        for (model, truth) in models.iter().zip(&truths) {
            let found = model.solve_with(&SolvePlan::default().solver(solver))?;
            let kinds = [(true, Metric::Throughput), (true, Metric::ResponseTime), (false, Metric::QueueLength)];
            for (column, (of_system, metric)) in columns.iter_mut().zip(kinds) {
                column.push(
                    100.0 * error(&found, truth, |row| (row.at == "system") == of_system && row.metric == metric),
                );
            }
        }
        let cells = columns.map(|errors| {
            format!(
                "{:.1} / {:.1}",
                errors.iter().sum::<f64>() / errors.len() as f64,
                errors.iter().copied().fold(0.0, f64::max)
            )
        });
        println!("| {name} | {} | `{solver}` | {} |", models.len(), cells.join(" | "));
    }
    Ok(())
}

fn chain<M: Model>(model: &M) -> Result<Report<M>, Error> {
    model.solve_with(&SolvePlan::default().solver(Solver::Ctmc))
}

pub fn run() -> Outcome {
    println!("Relative errors in percent, as the mean and the largest over each family of a model's worst row.\n");
    println!("| Family | Models | Solver | Throughput | Response time | Queue lengths |\n|---|---|---|---|---|---|");
    pools()?;
    closed()?;
    open()
}

fn pools() -> Outcome {
    let flow = &[Solver::FlowEquivalent];
    let one = family!(FourDisks { users: [10, 25, 50], partitions: [2, 4, 8], leave: [0.1, 0.5, 1.0] });
    measure("One pool", &one, flow, chain)?;
    measure(
        "Nested pools",
        &family!(Nested { users: [5, 10, 20], partitions: [4, 6], processors: [1, 2, 3] }),
        flow,
        chain,
    )?;
    for (name, first_fit) in [("Random requests, `fcfs`", false), ("Random requests, `first_fit`", true)] {
        let random = family!(Nested { users: [4, 8], partitions: [3, 4], large: [0.2, 0.5], first_fit: [first_fit] });
        measure(name, &random, flow, chain)?;
    }
    let two = family!(TwoInMemory { users: [3, 7], partitions: [2, 4], ratio: [2.0, 8.0], apart: [false, true] });
    measure("Two chains in memory", &two, flow, chain)?;
    measure("Open jobs and a pool", &family!(OpenMemory { rate: [0.5, 1.0, 1.3], threads: [2, 4, 8] }), flow, chain)
}

fn closed() -> Outcome {
    let both = &[Solver::FlowEquivalent, Solver::FcfsMva];
    let (jobs, cvs) = ([2, 5, 10, 20], [0.5, 2.0, 5.0]);
    measure("One general station", &family!(Central { jobs: jobs, cpu_cv: cvs }), both, chain)?;
    measure("Three general stations", &family!(Central { jobs: jobs, cpu_cv: cvs, disk_cv: [0.6, 2.0] }), both, chain)?;
    measure("FCFS with unequal means", &family!(Unequal { jobs: [2, 4, 7], ratio: [2.0, 5.0, 20.0] }), both, chain)?;
    let ranked = family!(Unequal { jobs: [2, 6, 12], ratio: [0.5, 2.0, 5.0], rank: [1] });
    measure("Priorities", &ranked, &both[..1], chain)?;
    for (name, servers) in [("Three chains", 1), ("Three chains, with four servers", 4)] {
        let random = family!(ThreeChains { seed: (0..10), jobs: [1, 5, 20], servers: [servers] });
        measure(name, &random, &[Solver::Linearizer, Solver::Schweitzer], Model::solve)?;
    }
    Ok(())
}

fn open() -> Outcome {
    let solvers = &[Solver::Decomposition, Solver::Diffusion];
    let simulation = Plan::default().events(20_000_000).seed(1);
    for (name, load) in [("Open, load 0.5", 0.5), ("Open, load 0.85", 0.85)] {
        let models = family!(Workshop { load: [load], gaps: [0.5, 1.0, 2.0], cv: [0.3, 1.0, 2.0], rework: [0.0, 0.3] });
        measure(name, &models, solvers, |model| model.simulate(&simulation))?;
    }
    Ok(())
}
