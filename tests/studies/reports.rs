//! The typed report, and its life as JSON.

use crate::{Desk, assert_covers};
use qn_runtime::Metric;
use qn_runtime::prelude::*;
use serde_json::Value;

const SIMULATED: &str = include_str!("fixtures/simulated-format-1.json");
const TRANSIENT: &str = include_str!("fixtures/transient-format-1.json");
const SOLVED: &str = include_str!("fixtures/solved-format-1.json");

#[test]
fn constants_and_names_find_the_same_measures() {
    let report = Desk::default().solve().unwrap();
    let (agents, system) = (report.at(Desk::AGENTS), report.at(Desk::SYSTEM));
    for (estimate, expected) in [
        (agents.utilization(), 0.5),
        (agents.queue_length(), 1.0),
        (agents.waiting_time(), 1.0),
        (agents.class(Desk::MAIL).throughput(), 0.125),
        (system.class(Desk::MAIL).response_time(), 4.0),
        (system.response_time(), 2.5),
        (report.get("system", Some("call"), "response_time").unwrap(), 2.0),
    ] {
        assert!((estimate.mean - expected).abs() < 1e-12 && estimate.low.is_none(), "{estimate} is not {expected}");
    }
    assert_eq!((report.status(), report.events()), (Status::Exact, 0));
    assert_eq!(report.get("filing", None, "utilization"), None);
    assert_eq!(agents.response_time_percentile(95.0), None);
}

#[test]
fn what_cannot_happen_is_zero_and_what_has_no_mean_is_nan() {
    let report = Desk::default().solve().unwrap();
    assert_eq!(report.at(Desk::AGENTS).loss_probability().mean, 0.0);
    let never_comes = report.at(Desk::FILING).class(Desk::CALL);
    assert_eq!(never_comes.throughput().mean, 0.0);
    assert!(never_comes.response_time().mean.is_nan());
}

#[test]
fn a_table_has_rows_for_classes_only_where_they_share_a_place() {
    let table = Desk::default().solve().unwrap().to_string();
    let labels: Vec<_> = table.lines().skip(4).map_while(|line| line.split_whitespace().next()).collect();
    assert_eq!(labels, ["agents", "call", "mail", "filing", "system", "call", "mail"], "{table}");
}

#[test]
fn json_reads_back_whole() {
    let plan = Plan::default().events(50_000).percentiles([50.0]).distributions(4).sensitivity("rate");
    let report = Desk::default().simulate(&plan).unwrap();
    let stored = Report::<Desk>::from_json(&report.to_json()).unwrap();
    assert_eq!((stored.to_json(), stored.to_string()), (report.to_json(), report.to_string()));
    let agents = stored.at(Desk::AGENTS);
    assert_covers(agents.response_time_percentile(50.0).unwrap(), 2.0 * 2_f64.ln());
    assert_covers(agents.queue_length_distribution().unwrap()[1], 0.25);
    assert_covers(agents.sensitivity(Metric::QueueLength, "rate").unwrap(), 4.0);
    assert_eq!(serde_json::from_str::<Report<Desk>>(&serde_json::to_string(&report).unwrap()).unwrap(), report);
}

/// Every field of `stored` is in `now`, with the same value.
fn assert_kept(stored: &Value, now: &Value) {
    match stored {
        Value::Object(fields) => fields.iter().for_each(|(key, field)| assert_kept(field, &now[key])),
        Value::Array(items) => items.iter().enumerate().for_each(|(at, item)| assert_kept(item, &now[at])),
        plain => assert_eq!(plain, now),
    }
}

/// Never write these fixtures anew: add another when the format grows.
#[test]
fn reports_of_the_first_release_open_whole() {
    for fixture in [SIMULATED, TRANSIENT, SOLVED] {
        let report = Report::<Desk>::from_json(fixture).unwrap();
        assert_kept(&serde_json::from_str(fixture).unwrap(), &serde_json::from_str(&report.to_json()).unwrap());
        assert!((report.at(Desk::AGENTS).utilization().mean - 0.5).abs() < 0.05);
    }
}

#[test]
fn null_is_nan() {
    let mut value: Value = serde_json::from_str(SOLVED).unwrap();
    value["measures"][0]["mean"] = Value::Null;
    let report = Report::<Desk>::from_json(&value.to_string()).unwrap();
    assert!(report.measures()[0].estimate.mean.is_nan());
    assert_kept(&value, &serde_json::from_str(&report.to_json()).unwrap());
    assert!(report.to_csv().lines().nth(1).unwrap().ends_with(",,,"));
}

#[test]
fn what_is_no_report_of_this_model_is_refused() {
    for (json, expected) in [
        (SOLVED[..SOLVED.len() / 2].to_owned(), "not a report"),
        ("[]".to_owned(), "no `format`"),
        (SOLVED.replace("\"format\": 1", "\"format\": 2"), "needs a later release"),
        (SOLVED.replace("Desk", "Bank"), "the model `Bank`, not of `Desk`"),
    ] {
        let message = Report::<Desk>::from_json(&json).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn metrics_read_back_from_their_names() {
    for name in
        ["throughput", "blocked_fraction", "response_time_p95", "response_time_p99.9", "response_time_within_2.5"]
    {
        assert_eq!(name.parse::<Metric>().unwrap().to_string(), name);
    }
    for name in ["", "latency", "response_time_p100", "response_time_pNaN", "response_time_within_-1"] {
        assert!(name.parse::<Metric>().is_err(), "{name}");
    }
}
