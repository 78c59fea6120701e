//! `sweep`, `compare` and `search`.

use crate::program::{assert_covers, assert_near, json, mean, row, run, scratch};
use serde_json::{Value, json};

fn values(sweep: &Value, param: &str) -> Value {
    sweep.as_array().unwrap().iter().map(|report| report["params"][param].clone()).collect()
}

#[test]
fn ranges_and_lists_give_their_values() {
    for (param, spelled, expected) in [
        ("jobs", "1..=3", json!([1, 2, 3])),
        ("jobs", "1..3,10..=30:10", json!([1, 2, 10, 20, 30])),
        ("cpu_rate", "0.1..=0.4:0.1", json!([0.1, 0.2, 0.3, 0.4])),
        ("cpu_rate", "1..=3", json!([1.0, 2.0, 3.0])),
        ("cpu_rate", "0.1..0.2", json!([0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17, 0.18, 0.19])),
    ] {
        assert_eq!(values(&json(&format!("cyclic sweep --solve --vary {param}={spelled}"), 0), param), expected);
    }
}

#[test]
fn a_sweep_is_an_array_of_the_single_reports() {
    let sweep = json("batch_system sweep --vary jobs=2,3 --vary burst=20,30 --precision 0.05", 0);
    assert_eq!(
        (values(&sweep, "jobs"), values(&sweep, "burst")),
        (json!([2, 2, 3, 3]), json!([20.0, 30.0, 20.0, 30.0]))
    );
    assert_eq!(sweep[2], json("batch_system --set jobs=3 --set burst=20 --precision 0.05", 0));
}

#[test]
fn a_sweep_goes_on_past_points_that_fail() {
    let line = "web_service sweep --vary per_second=-1,400,20 --events 20000";
    let sweep = json(line, 3);
    assert_eq!([&sweep[0]["status"], &sweep[1]["status"], &sweep[2]["status"]], ["failed", "overloaded", "completed"]);
    assert!(sweep[1]["error"].as_str().unwrap().contains("1.2"));
    let csv = run(&format!("{line} --format csv"), 3).out;
    assert!(csv.starts_with("per_second,status,at,class,metric,mean,low,high,error\n-1,failed,"), "{csv}");
    assert!(csv::Reader::from_reader(csv.as_bytes()).records().all(|record| record.is_ok()));
    assert!(run(line, 3).out.contains("Note: per_second = 400:"));
}

#[test]
fn compare_brackets_the_exact_difference() {
    let solved = json("batch_system compare --vary jobs=2,3 --solve", 0);
    let exact = row(&solved["differences"], "cpu.utilization")["mean"].as_f64().unwrap();
    assert_near(exact, mean(&solved["second"], "cpu.utilization") - mean(&solved["first"], "cpu.utilization"), 1e-12);
    assert_near(exact, 0.785 - 0.665, 0.002);
    assert_covers(
        row(&json("batch_system compare --vary jobs=2,3 --precision 0.05", 0)["differences"], "cpu.utilization"),
        exact,
    );
}

#[test]
fn compare_takes_two_data_files() {
    let (folder, before) = scratch("before.txt");
    let after = folder.path().join("after.txt");
    std::fs::write(&before, "2\n4\n").unwrap();
    std::fs::write(&after, "1\n3\n").unwrap();
    let files = format!("'handling=@{},@{}'", before.display(), after.display());
    let compared = json(&format!("help_desk compare --vary {files} --precision 0.05"), 0);
    assert_covers(row(&compared["differences"], "desk.utilization"), -0.75 / 6.0);
}

#[test]
fn search_finds_the_edge_or_says_that_there_is_none() {
    // With one job the CPU is busy for 10 / (10 + 100 rate) of the time, which is under 0.3 from a rate of 0.2333.
    let line = "cyclic search --solve --set jobs=1 --target 'cpu.utilization < 0.3' --least";
    assert_eq!(json(&format!("{line} cpu_rate=0.1..=1"), 0)["best"], 0.234);
    assert_eq!(json(&format!("{line} cpu_rate=0.1..=0.2"), 3)["best"], Value::Null);
    assert!(run(&format!("{line} cpu_rate=0.1..=0.2"), 3).out.contains("No value of cpu_rate from 0.1 to 0.2 meets"));
}

#[test]
fn search_sizes_a_buffer_whose_losses_are_rare() {
    let line = "two_queues search --set second_room=8 --least first_room=1..=63 --target q1.loss_probability<0.04";
    let (simulated, solved) = (json(line, 0), json(&format!("{line} --solve"), 0));
    assert_eq!((&simulated["best"], &simulated["undecided"]), (&solved["best"], &json!([])));
}
