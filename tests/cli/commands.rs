//! `simulate`, `solve`, `check`, `describe` and `graph`, and their formats.

use crate::program::{assert_covers, assert_near, json, mean, row, run, scratch};
use serde_json::{Value, json};

/// The exact CPU utilization of `cyclic`.
const BUSY: f64 = 116.0 / 143.0;

fn fact<'a>(table: &'a str, name: &str) -> &'a str {
    let line = table.lines().find_map(|line| line.strip_prefix(name).filter(|rest| rest.starts_with("   ")));
    line.unwrap_or_else(|| panic!("no {name} in\n{table}")).trim()
}

#[test]
fn the_first_command_shows_the_papers_experiment() {
    let table = run("cyclic", 0).out;
    let leading = |name| fact(&table, name).split(' ').next().unwrap().replace(',', "").parse::<f64>().unwrap();
    assert_eq!(fact(&table, "intervals"), "90% confidence");
    assert_eq!(fact(&table, "status"), "converged");
    assert_near(leading("events per cycle"), 7.25, 0.4);
    assert_near(leading("mean cycle time"), 29.79, 1.5);
    assert!(leading("events") >= 6.0 * leading("cycles"));
    assert!(fact(&table, "cpu").contains(" ± "));
    assert!(!table.contains("program"), "a lone class repeats the rows of all classes:\n{table}");
}

#[test]
fn json_has_the_fields_of_the_contract() {
    let report = json("batch_system --set jobs=3 --seed 7 --precision 0.05", 0);
    assert_eq!((&report["format"], &report["model"]), (&json!(1), &json!("BatchSystem")));
    assert_eq!(report["params"], json!({ "jobs": 3, "burst": 28.7, "transfer": 46.8 }));
    assert_eq!((&report["status"], &report["seed"]), (&json!("converged"), &json!(7)));
    assert!(report["method"].is_string() && report["events"].as_u64() >= report["completions"].as_u64());
    assert_eq!(row(&report["measures"], "cpu.utilization")["class"], Value::Null);
    assert_covers(row(&report["measures"], "cpu.job.utilization"), 0.7855);
}

#[test]
fn csv_has_the_numbers_of_the_json() {
    let (report, csv) = (json("cyclic", 0), run("cyclic --format csv", 0).out);
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    assert_eq!(reader.headers().unwrap(), &["at", "class", "metric", "mean", "low", "high"][..]);
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(records.len(), report["measures"].as_array().unwrap().len());
    for (record, row) in records.iter().zip(report["measures"].as_array().unwrap()) {
        assert_eq!((&record[0], &record[1]), (row["at"].as_str().unwrap(), row["class"].as_str().unwrap_or("")));
        assert_eq!((record[3].parse().ok(), record[5].parse().ok()), (row["mean"].as_f64(), row["high"].as_f64()));
    }
}

#[test]
fn flags_override_the_programs_own_plan() {
    assert_eq!(json("cyclic --confidence 99%", 0)["confidence"], 0.99);
    assert_eq!(json("cyclic --set jobs=5", 0)["status"], "converged");
    for method in ["regenerative", "batch-means", "mimesis", "replications"] {
        let report = json(&format!("cyclic --method {method} --precision 0.1"), 0);
        assert_eq!(report["method"], method);
        assert_covers(row(&report["measures"], "cpu.utilization"), BUSY);
    }
    let named = json("cyclic --regenerate-at io=3 --estimator jackknife --rng mt --engine events", 0);
    assert!(named["regeneration_state"].as_str().unwrap().contains("io"));
    assert_eq!([&named["estimator"], &named["rng"], &named["engine"]], ["jackknife", "mt", "events"]);
}

#[test]
fn output_depends_on_the_seed_and_not_on_threads_or_a_page() {
    let (_folder, page) = scratch("page.html");
    let alone = run("cyclic --seed 3 --threads 1", 0).out;
    assert_eq!(alone, run(&format!("cyclic --seed=3 simulate --threads 3 --report '{}'", page.display()), 0).out);
    assert_ne!(alone, run("cyclic --seed 4", 0).out);
    let page = std::fs::read_to_string(page).unwrap();
    for part in ["bottleneck", "Measures", " ± ", "Distributions", "Convergence", "--seed=3", env!("CARGO_PKG_VERSION")]
    {
        assert!(page.contains(part), "the page lacks {part}");
    }
}

#[test]
fn measures_beyond_means_reach_every_format() {
    let line = "two_queues --events 2e4 --percentiles 50,99.9 --deadlines 2.5 --variances --distributions 3";
    let report = json(line, 0);
    assert_eq!(report["status"], "completed");
    assert!(mean(&report, "q1.response_time_p50") < 2.5 && mean(&report, "q1.response_time_p99.9") > 2.5);
    assert!(mean(&report, "q1.response_time_within_2.5") > 0.5 && mean(&report, "q1.queue_length_variance") > 0.0);
    assert!(run(line, 0).out.contains("response time p99.9"));

    let line = "cyclic --events 2e4 --distributions 3 --sensitivity cpu_rate";
    let report = json(line, 0);
    assert_eq!(row(&report["sensitivities"], "cpu.utilization")["param"], "cpu_rate");
    assert_covers(&report["distributions"][0]["probabilities"][0], 1.0 - BUSY);
    let (table, csv) = (run(line, 0).out, run(&format!("{line} --format csv"), 0).out);
    assert!(table.contains("with respect to cpu_rate") && table.contains("so many jobs"), "{table}");
    assert!(csv.starts_with("at,class,metric,mean,low,high,derivative_by,jobs\n"));
}

#[test]
fn an_overloaded_model_is_still_described() {
    let ran = run("web_service describe --set per_second=400", 2);
    assert!(ran.out.contains(" 1.2\n") && ran.err.contains("overloaded"), "{ran:?}");
}

#[test]
fn a_horizon_gives_measures_over_time() {
    let line = "cyclic --horizon 100 --warmup 0 --over-time 4 --replications 50";
    let times: Vec<_> = json(line, 0)["over_time"].as_array().unwrap().iter().map(|row| row["time"].as_f64()).collect();
    assert_eq!((times[0], times[times.len() - 1]), (Some(25.0), Some(100.0)));
    assert!(run(line, 0).out.contains("Over time, at cpu"));
}

#[test]
fn solve_gives_exact_values_without_intervals() {
    for solver in ["auto", "mva", "convolution", "lbanc", "ccnc", "ctmc"] {
        let report = json(&format!("cyclic --solver {solver} solve"), 0);
        let busy = row(&report["measures"], "cpu.utilization");
        assert_eq!((&report["status"], &busy["low"], &busy["high"]), (&json!("exact"), &Value::Null, &Value::Null));
        assert_near(busy["mean"].as_f64().unwrap(), BUSY, 1e-10);
    }
    assert_eq!(json("cyclic solve --solver ctmc", 0)["states"], 4);
    assert!(run("cyclic solve", 0).out.contains("0.811189"));
}

#[test]
fn check_shows_both_answers() {
    let checked = json("cyclic check", 0);
    assert_eq!(checked["agrees"], true);
    assert_near(row(&checked["comparisons"], "cpu.utilization")["solved"].as_f64().unwrap(), BUSY, 1e-10);
    assert!(run("cyclic check", 0).out.contains("The simulation agrees"));
    assert!(run("multiprocessor check --set cv=4 --solver fcfs-mva --events 3e5", 0).out.contains("DISAGREES"));
}

#[test]
fn describe_gives_loads_visits_and_methods() {
    let described = json("tandem describe", 0);
    assert_eq!(described["bottleneck"], json!(["q1"]));
    assert_near(described["stations"][0]["load"].as_f64().unwrap(), 5.0 / 6.0, 1e-12);
    assert_near(described["stations"][1]["load"].as_f64().unwrap(), 0.625, 1e-12);
    assert_eq!((&described["chains"][0]["kind"], &described["visits"][1]["visits"]), (&json!("open"), &json!(1.0)));
    let table = run("web_service describe", 0).out;
    assert!(
        ["Chains", "Pools", "Solvers", "regenerative", "bottleneck"].iter().all(|part| table.contains(part)),
        "{table}"
    );
    assert!(run("tandem describe --format csv", 0).out.contains("stations,q2,,load,0.625\n"));
}

#[test]
fn describe_fits_stages_to_samples() {
    let (_folder, file) = scratch("a:b.csv");
    std::fs::write(&file, "id;time: min\n1;1\n2;3\n").unwrap();
    let described = json(&format!("help_desk describe --set 'handling=@{}:Time: min'", file.display()), 0);
    let sample = &described["samples"][0];
    assert_eq!([&sample["count"], &sample["mean"], &sample["cv"]], [&json!(2), &json!(2.0), &json!(0.5)]);
    assert!(sample["fit"].as_str().unwrap().starts_with("stages(mean = 2, cv = 0.5): 4 stages of mean 0.5"));
    assert_eq!(described["params"]["handling"]["count"], 2);
}

#[test]
fn graph_draws_probabilities_and_loads() {
    let svg = run("random_memory graph", 0).out;
    assert!(svg.starts_with("<svg") && svg.contains(">0.375<") && svg.contains(">bottleneck<"), "{svg}");
    let dot = run("tandem graph --format dot", 0).out;
    assert!(dot.starts_with("digraph \"Tandem\"") && dot.contains("load 0.833\\nbottleneck"), "{dot}");
    assert!(run("two_queues graph --format csv", 0).out.contains("q1,q2,0.7\n"));
}

#[test]
fn every_command_writes_a_page() {
    let (_folder, page) = scratch("page.html");
    let searching = "search --solve --greatest jobs=1..=9 --target cpu.utilization<0.9";
    for command in
        ["solve", "check", "describe", "graph", "sweep --vary jobs=1,2", "compare --vary jobs=1,2", searching]
    {
        run(&format!("cyclic {command} --report '{}'", page.display()), 0);
        let html = std::fs::read_to_string(&page).unwrap();
        assert!(html.contains("<svg") && html.contains(&format!("cyclic {}", &command[..5])), "{command}");
        assert!(["<script", "src=", "href=", "NaN"].iter().all(|part| !html.contains(part)), "{command}");
    }
}

#[test]
fn a_file_name_stays_text_in_a_page() {
    let (folder, page) = scratch("page.html");
    let file = folder.path().join("a&b.csv");
    std::fs::write(&file, "<script>x</script>\n1\n3\n").unwrap();
    let setting = format!("'handling=@{}:<script>x</script>'", file.display());
    run(&format!("help_desk describe --set {setting} --report '{}'", page.display()), 0);
    let html = std::fs::read_to_string(page).unwrap();
    assert!(html.contains("a&amp;b.csv:&lt;script&gt;x") && !html.contains("<script"));
}
