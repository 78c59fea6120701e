//! Tables 1 to 3 of the MIMESIS paper, beside medians over a few seeds.

use crate::models::Markov;
use qn_runtime::{Error, Mimesis, Model, Plan};

const SEEDS: u64 = 9;
const ARRIVAL_RATE: f64 = 0.5;
/// The counter, the precision, the service rate, and the paper's simulated time and iterations.
const ROWS: [(u64, f64, f64, u64, u32); 12] = [
    (100_000, 0.1, 0.8, 3_192_039, 1),
    (10_000, 0.1, 0.8, 319_706, 1),
    (1000, 0.1, 0.8, 127_558, 3),
    (100, 0.1, 0.8, 204_959, 3),
    (10, 0.1, 0.8, 298_354, 3),
    (1000, 0.25, 0.8, 31_899, 1),
    (1000, 0.05, 0.8, 1_020_462, 4),
    (1000, 0.01, 0.8, 18_176_976, 3),
    (1000, 0.1, 0.52, 20_651_762, 3),
    (1000, 0.1, 0.6, 1_361_343, 3),
    (1000, 0.1, 2.0, 62_677, 2),
    (1000, 0.1, 50.0, 913_143, 2),
];

pub fn print() -> Result<(), Error> {
    println!("| Counter | Precision | Load | Time, thousands | The paper's | Iterations | The paper's |");
    println!("|---|---|---|---|---|---|---|");
    for (counter, precision, service_rate, paper_time, paper_iterations) in ROWS {
        let metrics = ["queue_length", "response_time", "waiting_time", "utilization", "throughput"];
        let plan = Plan::default().mimesis(Mimesis::default().counter(counter)).precision(precision);
        let plan = metrics.iter().fold(plan, |plan, metric| plan.watch_named(format!("queue.{metric}")));
        // The model's unit of time is the mean service.
        let model = Markov { rate: ARRIVAL_RATE / service_rate };
        let (mut times, mut iterations) = (Vec::new(), Vec::new());
        for seed in 1..=SEEDS {
            let report = model.simulate(&plan.clone().seed(seed))?;
            times.push((report.simulated_time().unwrap_or_default() / service_rate) as u64);
            iterations.push(report.predicted_growth().len() as u64);
        }
        let [time, iterations] = [times, iterations].map(|mut all| *all.select_nth_unstable(SEEDS as usize / 2).1);
        let (percent, load) = (100.0 * precision, model.rate);
        let [time, paper_time] = [time, paper_time].map(|time| (time + 500) / 1000);
        println!("| {counter} | {percent}% | {load:.2} | {time} | {paper_time} | {iterations} | {paper_iterations} |");
    }
    Ok(())
}
