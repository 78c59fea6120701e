//! Runs that end short print their partial report and exit with 3.

use crate::program::{Ran, command, json, mean, run, scratch};
use std::process::Stdio;

#[test]
fn a_limit_gives_the_partial_report() {
    for limit in ["--max-events 20000", "--max-seconds 0.05"] {
        let report = json(&format!("cyclic --precision 1e-6 {limit}"), 3);
        assert_eq!(report["status"], "limit");
    }
    assert!(run("cyclic --precision 1e-6 --max-events 20000", 3).out.contains("limit: a limit ended the run"));
    assert!(run("cyclic --precision 1e-6 --max-events 20000 --format csv", 3).err.contains("status limit"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = command("cyclic").stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!(status.code(), Some(0));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let ran = Ran::from(command("cyclic").stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap());
    assert!(ran.code == Some(2) && ran.err.contains("cannot write to standard output"), "{ran:?}");
}

#[cfg(unix)]
#[test]
fn a_signal_gives_the_partial_report_and_a_checkpoint() {
    for signal in ["INT", "TERM"] {
        let (_folder, file) = scratch("run.qn");
        let saving = format!("--checkpoint '{}' --checkpoint-every 0", file.display());
        let mut endless =
            command(&format!("cyclic --precision 1e-7 --max-seconds 60 --threads 1 --format json {saving}"));
        let mut child = endless.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // The first checkpoint is empty. One with a history shows that there is something to report.
        let has_results = || std::fs::read_to_string(&file).is_ok_and(|saved| saved.contains("\"history\":[{"));
        while !has_results() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let kill = format!("kill -{signal} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let ran = Ran::from(child.wait_with_output().unwrap());
        let report: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
        assert_eq!((ran.code, report["status"].as_str()), (Some(3), Some("interrupted")));
        assert!(mean(&report, "cpu.utilization") > 0.5);
        assert_eq!(json(&format!("cyclic --resume '{}' --precision 0.02", file.display()), 0)["status"], "converged");
    }
}

#[test]
fn a_resumed_sweep_ends_as_an_unbroken_one() {
    let (_folder, file) = scratch("sweep.qn");
    let line = "cyclic sweep --vary jobs=2,3 --precision 0.005 --format json";
    run(&format!("{line} --max-events 30000 --checkpoint '{}'", file.display()), 3);
    assert_eq!(run(&format!("{line} --resume '{}'", file.display()), 0).out, run(line, 0).out);
}
