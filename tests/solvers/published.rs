//! The reference answers, and the tables and worked examples of Sauer and Chandy.

use crate::reference::{self, *};
use crate::{PRODUCT_FORM, assert_near, solved, value};
use qn_runtime::prelude::*;
use qn_runtime::{Solver, Status};

#[track_caller]
fn assert_expected<M>(name: &str, report: &Report<M>, tolerance: f64) {
    let rows = reference::expected(name);
    assert!(!rows.is_empty());
    for row in rows {
        let found = report.get(&row.at, row.class.as_deref(), &row.metric).expect("the row is there").mean;
        let (at, metric, method) = (&row.at, &row.metric, report.method());
        assert!(
            (found / row.value - 1.0).abs() <= tolerance,
            "{name}: {at}.{metric} is {found} by {method}, not {}",
            row.value
        );
    }
}

fn is_exact<M: Model>(name: &str, method: &str) {
    let report = M::default().solve().unwrap();
    assert_eq!((report.status(), report.method()), (Status::Exact, method));
    assert_expected(name, &report, 1e-8);
    for solver in PRODUCT_FORM.into_iter().filter(|_| method == "mva") {
        assert_expected(name, &solved(&M::default(), solver), 1e-8);
    }
}

#[test]
fn auto_gives_every_reference_answer() {
    is_exact::<Cyclic>("cyclic", "mva");
    is_exact::<Tandem>("tandem", "mva");
    is_exact::<Terminals>("terminals", "mva");
    is_exact::<TwoChains>("two_chains", "mva");
    is_exact::<Mixed>("mixed", "mva");
    is_exact::<ManyUsers>("many_users", "mva");
    is_exact::<TenServers>("ten_servers", "mva");
    is_exact::<Memory>("memory", "ctmc");
    is_exact::<Overlap>("overlap", "ctmc");
    is_exact::<BurstyCpu>("bursty_cpu", "ctmc");
    let two_types = TwoTypes::default().solve().unwrap();
    assert_eq!(two_types.status(), Status::Approximate);
    assert_expected("two_types", &two_types, 1e-4);
}

network! {
    /// Figure 5.20.
    ThreeQueues {
        param jobs: u32 = 3;
        class job { population: jobs, start: q2 }
        station q1 { service: exp(rate = 0.5) }
        delay q2 { service: exp(rate = 1) }
        station q3 { servers: 2, service: exp(rate = 0.25) }
        route job { q2 -> { q1: 0.5, q3: 0.5 }; [q1, q3] -> q2; }
    }
}

#[test]
fn the_normalising_constants_are_the_books() {
    for solver in PRODUCT_FORM {
        for (jobs, expected) in [(0, 1.0), (1, 4.0), (2, 8.5), (3, 41.0 / 3.0)] {
            assert_near(
                solved(&ThreeQueues { jobs }, solver).ln_normalising_constant().unwrap().exp(),
                expected,
                1e-14,
            );
        }
        assert_near(solved(&TwoChains::default(), solver).ln_normalising_constant().unwrap().exp(), 59.0, 1e-14);
        // Figure 5.23 also has open jobs at the delay, with load 3.
        let mixed = solved(&Mixed::default(), solver).ln_normalising_constant().unwrap();
        assert_eq!((mixed + 3.0).exp().round(), 2235.0);
    }
}

#[test]
fn the_distribution_of_figure_5_20_is_the_books() {
    let report = ThreeQueues::default().solve_with(&qn_runtime::SolvePlan::default().distributions(true)).unwrap();
    let found = &report.distributions().iter().find(|it| it.at == "q3").unwrap().probabilities;
    assert_eq!(found.len(), 4);
    found.iter().zip([8.0, 15.0, 12.0, 6.0]).for_each(|(found, parts)| assert_near(found.mean, parts / 41.0, 1e-14));
}

#[test]
fn flow_equivalence_gives_table_6_4() {
    let report = solved(&Memory::default(), Solver::FlowEquivalent);
    assert_eq!(report.status(), Status::Approximate);
    let table = [
        ("terminals", ["", "1.65", "4.93", "3.00"]),
        ("memory", ["0.90", "1.65", "5.07", "3.08"]),
        ("cpu", ["0.82", "16.4", "1.98", "0.12"]),
        ("disk[0]", ["0.49", "8.22", "0.82", "0.10"]),
        ("disk[1]", ["0.49", "8.22", "0.82", "0.10"]),
    ];
    for (at, printed) in table {
        let metrics = ["utilization", "throughput", "queue_length", "response_time"];
        for (metric, printed) in metrics.into_iter().zip(printed).filter(|(_, printed)| !printed.is_empty()) {
            // The book's own rounding is off by one: its 1.65 is a tenth of its 16.4.
            let last_digit = 0.1_f64.powi(printed.split('.').nth(1).unwrap().len() as i32);
            let allowed = if printed == "1.65" { 1.0 } else { 0.5 } * last_digit;
            let found = value(&report, &format!("{at}.{metric}"));
            assert!(
                (found - printed.parse::<f64>().unwrap()).abs() <= allowed,
                "{at}.{metric} is {found}, not {printed}"
            );
        }
    }
}

#[test]
fn aggregating_the_disks_of_section_6_1_changes_no_digit_of_three() {
    let utilization = |solver| value(&solved(&BurstyCpu::default(), solver), "cpu.utilization");
    assert!((utilization(Solver::FlowEquivalent) - utilization(Solver::Ctmc)).abs() < 5e-4);
}

/// One of the first `used` of some members, at random.
fn among(member: u32, used: u32) -> f64 {
    if member < used { 1.0 / f64::from(used) } else { 0.0 }
}

network! {
    Hyperexponential {
        param jobs: u32 = 1;
        param disks: u32 = 1;
        class job { population: jobs, start: cpu }
        station cpu { service: stages(mean = 0.04, cv = 5) }
        station disk[8] { service: exp(mean = 0.04) }
        route job {
            cpu -> {
                disk[0]: among(0, disks), disk[1]: among(1, disks), disk[2]: among(2, disks), disk[3]: among(3, disks),
                disk[4]: among(4, disks), disk[5]: among(5, disks), disk[6]: among(6, disks), disk[7]: among(7, disks),
            };
            disk -> cpu;
        }
    }
}

/// The smaller entries, and the far corner.
#[test]
fn state_counts_are_those_of_table_6_1() {
    let table = [
        [3, 5, 7, 9, 11, 13, 15, 17],
        [4, 9, 16, 25, 36, 49, 64, 81],
        [5, 14, 30, 55, 91, 140, 204, 285],
        [6, 20, 50, 105, 196, 336, 540, 825],
        [7, 27, 77, 182, 378, 714, 1254, 2079],
        [8, 35, 112, 294, 672, 1386, 2640, 4719],
        [9, 44, 156, 450, 1122, 2508, 5148, 9867],
        [10, 54, 210, 660, 1782, 4290, 9438, 19305],
    ];
    for (disks, row) in (1..).zip(table) {
        for (jobs, states) in (1..).zip(row).filter(|&(jobs, states)| states < 1500 || (disks, jobs) == (8, 8)) {
            assert_eq!(solved(&Hyperexponential { jobs, disks }, Solver::Ctmc).states(), Some(states));
        }
    }
}

network! {
    pub FourDisks {
        param users: u32 = 5;
        param partitions: u32 = 2;
        class command { population: users, start: terminals }
        delay terminals { service: exp(mean = 3) }
        station cpu { service: exp(mean = 0.01) }
        station disk[4] { service: exp(mean = 0.03) }
        tokens memory { count: partitions }
        acquire load { pool: memory }
        release unload { pool: memory }
        route command {
            terminals -> load -> cpu -> disk;
            disk -> { cpu: 0.9, unload: else };
            unload -> terminals;
        }
    }
}

/// The smaller entries. The benchmark solves every entry.
#[test]
fn state_counts_are_those_of_table_6_3() {
    let first_rows = [(5, [66, 196, 252, 252, 252, 252]), (10, [141, 546, 1302, 2277, 3003, 3003])];
    let first_rows = first_rows
        .into_iter()
        .flat_map(|(users, row)| (1..).zip(row).map(move |(half, states)| (users, 2 * half, states)));
    for (users, partitions, states) in first_rows.chain([(30, 4, 1946), (50, 2, 741)]) {
        assert_eq!(solved(&FourDisks { users, partitions }, Solver::Ctmc).states(), Some(states));
    }
    assert_eq!(Memory::default().solve().unwrap().states(), Some(125));
}
