//! What is estimated, and which cells the study can afford.

use crate::models::{self, Crowd, General, Markov};
use crate::reference;
use qn_runtime::{Estimate, Model, Plan, Status};

/// MIMESIS takes five times the events of the others.
const USUAL: [f64; 3] = [0.01, 0.05, 0.01];
const AUTO_ONLY: [f64; 3] = [0.01, f64::INFINITY, f64::INFINITY];

pub struct Outcome {
    pub estimate: Estimate,
    pub events: u64,
    pub status: Status,
    /// The method and the engine.
    pub how: String,
}

pub struct Case {
    pub name: &'static str,
    pub truth: f64,
    /// The tightest precision that is studied with `auto`, with `mimesis`, and with each other method.
    pub tightest: [f64; 3],
    pub run: Box<dyn Fn(Plan) -> Outcome + Sync>,
}

impl Case {
    pub fn affords(&self, method: &str, precision: f64) -> bool {
        let [auto, mimesis, other] = self.tightest;
        precision
            >= match method {
                "auto" => auto,
                "mimesis" => mimesis,
                _ => other,
            }
    }
}

/// The measure that is judged is the one that stops the run, which is the hardest case for the rule.
fn case<M: Model>(name: &'static str, model: M, measure: &'static str, truth: f64, tightest: [f64; 3]) -> Case {
    varied(name, model, measure, truth, tightest, |plan| plan)
}

fn varied<M: Model>(
    name: &'static str,
    model: M,
    measure: &'static str,
    truth: f64,
    tightest: [f64; 3],
    vary: fn(Plan) -> Plan,
) -> Case {
    let run = move |plan: Plan| {
        let report = model.simulate(&vary(plan).watch_named(measure)).expect("the plan suits the model");
        let (at, metric) = measure.split_once('.').expect("a measure is AT.METRIC");
        let derivative = report.sensitivities().find(|(_, row)| row.at == at && row.metric.to_string() == metric);
        let estimate = derivative.map(|(_, row)| row.estimate).or(report.get(at, None, metric));
        Outcome {
            estimate: estimate.expect("a watched measure is reported"),
            events: report.events(),
            status: report.status(),
            how: format!("{}, {}", report.method(), report.engine().unwrap_or_default()),
        }
    };
    Case { name, truth, tightest, run: Box::new(run) }
}

fn expected(model: &str, at: &str, metric: &str) -> f64 {
    let row =
        reference::expected(model).into_iter().find(|row| row.at == at && row.metric == metric && row.class.is_none());
    row.expect("the reference has this measure").value
}

pub fn all() -> Vec<Case> {
    let general = |load, arrival_cv, service_cv| General { load, arrival_cv, service_cv };
    let (cycle, system) = (|model| 10.0 / expected(model, "terminals", "throughput") - 3.0, "system.response_time");
    let tandem = expected("tandem", "q1", "response_time") + expected("tandem", "q2", "response_time");
    let erlang = models::gm1_response(|s| (2.8 / (2.8 + s)).powi(4));
    let bursty = models::gm1_response(models::bursty_gaps(0.5, 2.0));
    let cpu = expected("cyclic", "cpu", "response_time");
    let (half, p95) = (Markov { rate: 0.5 }, 2.0 * 20.0_f64.ln());
    vec![
        case("cyclic", reference::Cyclic::default(), "cpu.response_time", cpu, USUAL),
        case("terminals", reference::Terminals::default(), system, cycle("terminals"), USUAL),
        case("memory", reference::Memory::default(), system, cycle("memory"), USUAL),
        case("tandem", reference::Tandem::default(), system, tandem, USUAL),
        case("mm1-0.95", Markov { rate: 0.95 }, "queue.queue_length", 19.0, [0.01, 0.05, 0.05]),
        case("mg1-cv3", general(0.6, 1.0, 3.0), system, models::mg1_response(0.6, 3.0), USUAL),
        case("erlang-arrivals", general(0.7, 0.5, 1.0), system, erlang, USUAL),
        case("bursty-arrivals", general(0.5, 2.0, 1.0), system, bursty, USUAL),
        case("crowd", Crowd::default(), "cpu.response_time", models::crowd_response(), USUAL),
        case("percentile", half.clone(), "queue.response_time_p95", p95, AUTO_ONLY),
        varied("sensitivity", half, "queue.queue_length", 4.0, AUTO_ONLY, |plan| plan.sensitivity("rate")),
        varied(
            "horizon",
            Markov { rate: 0.9 },
            "queue.queue_length",
            models::transient_length(0.9, 20.0),
            AUTO_ONLY,
            |plan| plan.horizon(20.0).over_time(0),
        ),
    ]
}
