//! Fork, join and split.

use crate::support::{assert_close, assert_covers, at, log, steady, watch};
use qn_runtime::Happening::{Departure, Join, Start};
use qn_runtime::prelude::*;

network! {
    /// One branch takes 2. The other forks again into branches of 1, 3 and 5, and then takes 1/2.
    Nested {
        param quorum: u32 = 3;
        param times: Samples = at(&[0.0, 1.0]);

        class job { arrivals: trace(times) }
        class part;
        attribute born: f64;
        set stamp { born: det(now) }
        tokens lock { count: 1 }
        acquire take { pool: lock }
        release give { pool: lock }
        fork outer { join: done }
        join done;
        fork inner { join: enough }
        join enough { wait_for: quorum }
        delay side { service: det(2) }
        station replica[3] { service: det(1 + 2 * index) }
        delay merge { service: det(1/2) }
        delay last { service: det(job.born) }

        route job {
            source -> stamp -> take -> outer -> all [side as part, inner as part];
            done -> give -> last -> sink;
        }
        route part {
            inner -> all replica;
            replica -> enough -> merge;
            [side, merge] -> done;
        }
    }
}

#[test]
fn a_job_resumes_with_its_class_attributes_and_tokens() {
    let log = log(&Nested::default());
    assert_close(&log.times(Join, "enough"), &[5.0, 10.5]);
    assert_close(&log.times(Start, "lock"), &[0.0, 5.5]);
    assert_close(&log.exits(), &[5.5, 12.0]);
    assert!(log.of(Join, "done").all(|seen| seen.class == "job"));
}

#[test]
fn a_quorum_resumes_early_and_late_branches_are_absorbed() {
    // The second job's branches queue behind the first one's late branch only at the slowest replica.
    let mut sim = watch(&Nested { quorum: 2, ..Nested::default() }, 20.0);
    assert_close(&sim.observer().times(Join, "enough"), &[3.0, 6.5]);
    assert_close(&sim.observer().times(Departure, "replica[2]"), &[5.0, 10.0]);
    assert_close(&sim.observer().exits(), &[3.5, 8.0]);
    // A forked job counts once.
    assert_close(&[sim.report().at(Nested::SYSTEM).queue_length().mean], &[(3.5 + 7.0) / 20.0]);
    assert_close(&log(&Nested { quorum: 1, ..Nested::default() }).exits(), &[2.0, 5.0]);
}

network! {
    /// Two M/M/1 queues in parallel, and three times of which the second to end counts.
    Parallel {
        class job { arrivals: exp(rate = 0.5) }
        class probe { population: 1, start: ask }
        fork both { join: meet }
        join meet;
        station queue[2] { service: exp(rate = 1) }
        fork ask { join: two }
        join two { wait_for: 2 }
        delay answer { service: exp(rate = 1) }

        route job { source -> both -> all queue; queue -> meet -> sink; }
        route probe { ask -> all [answer, answer, answer]; answer -> two -> ask; }
    }
}

#[test]
fn joins_match_their_closed_forms() {
    let report = steady(&Parallel::default(), 500_000);
    let system = report.at(Parallel::SYSTEM);
    // Nelson and Tantawi: (12 - load) / 8 times the response time of one queue.
    assert_covers(system.class(Parallel::JOB).response_time(), 11.5 / 8.0 * 2.0);
    assert_covers(system.class(Parallel::PROBE).response_time(), 1.0 / 3.0 + 1.0 / 2.0);
    assert_covers(report.at(Parallel::ANSWER).throughput(), 3.0 / (1.0 / 3.0 + 1.0 / 2.0));
}

network! {
    Copies {
        class letter { arrivals: det(10) }
        class clerk { population: 1, start: desk }
        class note;
        delay before { service: det(1) }
        split copier;
        delay post[2] { service: det(2 + index) }
        station desk { service: det(4) }
        split jot;
        delay file { service: det(1) }

        route letter { source -> before -> copier -> all post; post -> sink; }
        route clerk { desk -> jot -> all [desk, file as note]; }
        route note { file -> sink; }
    }
}

#[test]
fn copies_are_jobs_of_their_own() {
    let mut sim = watch(&Copies::default(), 19.0);
    assert_close(&sim.observer().times(Departure, "file"), &[5.0, 9.0, 13.0, 17.0]);
    let report = sim.report();
    let letters = report.at(Copies::SYSTEM).class(Copies::LETTER);
    // Each is timed from the source, and counted from the split.
    assert_close(
        &[letters.throughput().mean, letters.response_time().mean, letters.queue_length().mean],
        &[2.0 / 19.0, 3.5, 6.0 / 19.0],
    );
    assert_close(&[report.at(Copies::SYSTEM).class(Copies::CLERK).throughput().mean], &[4.0 / 19.0]);
}
