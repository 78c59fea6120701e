//! Bad usage, models and input end with status 2, a message that names the cause, and no report.

use crate::program::{ROOT, run, scratch};

#[test]
fn each_mistake_is_named() {
    for (line, expected) in [
        ("cyclic simulat", "simulate"),
        ("cyclic --precison 0.1", "--precision"),
        ("cyclic solve --events 5", "--events"),
        ("cyclic --format svg", "possible values: table, json, csv"),
        ("cyclic --set job=2", "did you mean `jobs`?"),
        ("cyclic --set jobs", "is not NAME=VALUE"),
        ("cyclic --set jobs=-1", "`jobs` takes a whole number"),
        ("cyclic --set jobs=2.5", "`jobs` takes a whole number"),
        ("cyclic --set cpu_rate=NaN", "`cpu_rate` takes a finite number"),
        ("cyclic --set cpu_rate=-1", "rate"),
        ("packet_network --set keeps_length=maybe", "takes true or false"),
        ("web_service --set per_second=400", "overloaded"),
        ("cyclic --precision 0", "`precision` is 0"),
        ("cyclic --confidence 95", "`confidence` is 95"),
        ("cyclic --events -5", "--events: `-5` is not a whole number"),
        ("cyclic --threads 0", "`threads` is 0"),
        ("cyclic --percentiles 50,x", "--percentiles: `x` is not a number"),
        ("cyclic --method fast", "there is no method `fast`"),
        ("cyclic --watch cpu.speed", "there is no metric `speed`"),
        ("cyclic --watch gpu.utilization", "gpu"),
        ("cyclic solve --solver guess", "there is no solver `guess`"),
        ("cyclic --report times.csv", "must end in .html"),
        ("cyclic --report nowhere/page.html", "there is no folder nowhere"),
        ("help_desk", "handling"),
        ("help_desk --set handling=3", "handling=@FILE"),
        ("help_desk --set handling=@nothing.csv:minutes", "nothing.csv: it cannot be read"),
        ("help_desk --set handling=@examples/data/handling_times.csv", "`Ticket`, `Channel`, `Minutes`"),
        ("help_desk --set handling=@examples/data/handling_times.csv:channel", "handling_times.csv, line 4:"),
        ("cyclic sweep", "--vary"),
        ("cyclic sweep --vary jobs=5..=1", "the range is empty"),
        ("cyclic sweep --vary jobs=1..=4000000000", "more than 100,000 values"),
        ("cyclic sweep --vary jobs=1..=1000 --vary cpu_rate=1..=1000", "more than 100,000 values"),
        ("cyclic sweep --vary cpu_rate=1..=2:0", "the step must be positive"),
        ("cyclic sweep --vary jobs=1,2 --vary jobs=3", "varied twice"),
        ("cyclic sweep --vary jobs=1,2 --precision 7", "`precision` is 7"),
        ("cyclic sweep --solve --vary jobs=1,2 --watch gpu.utilization", "no measure `gpu.utilization`"),
        ("cyclic compare --vary jobs=1,2,3", "needs two values"),
        ("cyclic search --least jobs=1..=9 --target cpu.utilization=1", "is no target"),
        ("cyclic search --least jobs=1..=9 --target gpu.utilization<1", "gpu"),
    ] {
        let ran = run(line, 2);
        assert!(ran.out.is_empty() && ran.err.contains(expected), "{line}: {ran:?}");
    }
}

#[test]
fn an_ambiguous_file_is_read_once_its_mark_is_given() {
    let (_folder, file) = scratch("times.txt");
    std::fs::write(&file, "time\n1,500\n2,500\n").unwrap();
    let line = format!("help_desk describe --set 'handling=@{}'", file.display());
    assert!(run(&line, 2).err.contains("--decimal comma"));
    assert!(run(&format!("{line} --decimal comma"), 0).out.contains("2 values (mean 2, cv 0.25)"));
}

#[test]
fn help_lists_the_params_and_the_manual_has_every_flag() {
    let help = run("cyclic --help", 0).out;
    assert!(help.contains("cpu_rate = 0.15") && help.contains("sweep") && help.contains("--precision"), "{help}");
    let manual = std::fs::read_to_string(format!("{ROOT}/docs/command-line.md")).unwrap();
    for command in ["sweep", "search"] {
        let help = run(&format!("cyclic {command} --help"), 0).out;
        for flag in help.split_whitespace().filter(|word| word.starts_with("--")) {
            assert!(manual.contains(&format!("`{flag}")), "docs/command-line.md lacks {flag}");
        }
    }
}
