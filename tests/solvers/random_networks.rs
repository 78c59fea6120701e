//! Wherever two exact methods apply to a random network, they agree.

use crate::{PRODUCT_FORM, assert_same, difference, plan, solved, value};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use qn_runtime::prelude::*;
use qn_runtime::{Solver, Status};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A number between 0 and 1 for each part of each network.
pub fn draw(seed: u32, part: u32) -> f64 {
    Xoshiro256PlusPlus::seed_from_u64(u64::from(seed) << 32 | u64::from(part)).random()
}

pub fn time(seed: u32, part: u32) -> f64 {
    0.1 * 30_f64.powf(draw(seed, part))
}

/// A third of all arcs are missing, which varies the topology.
pub fn arc(seed: u32, part: u32) -> f64 {
    (draw(seed, part) - 0.33).max(0.0) / 2.1
}

/// Half of all stations have one speed.
fn pace(seed: u32, part: u32, jobs: u32) -> f64 {
    0.8 + if draw(seed, part) < 0.5 { 0.0 } else { draw(seed, 1000 * part + jobs.min(4)) }
}

network! {
    /// Two closed chains, one of which switches class and has jobs that begin in two classes.
    Closed {
        param seed: u32 = 0;
        param first: u32 = 1;
        param other: u32 = 1;
        param second: u32 = 1;
        param servers: u32 = 1;
        param cv: f64 = 1.0;

        class a { population: first, start: think }
        class a2 { population: other, start: shared }
        class b { population: second, start: line, reference: think }

        delay think { service: { a: stages(mean = time(seed, 1), cv = cv), b: exp(mean = time(seed, 2)) } }
        station shared {
            discipline: ps,
            servers: servers,
            speed: |n| pace(seed, 3, n),
            service: { a: exp(mean = time(seed, 4)), a2: exp(mean = time(seed, 5)), b: stages(mean = time(seed, 6), cv = cv) },
        }
        station line { servers: 1 + seed % 2, speed: |n| pace(seed, 7, n), service: exp(mean = time(seed, 8)) }
        station stack { discipline: lcfs_pr, service: { a: stages(mean = time(seed, 9), cv = cv), b: exp(mean = time(seed, 10)) } }

        route a {
            think -> { line: arc(seed, 11), stack: arc(seed, 12), shared: arc(seed, 13), shared as a2: else };
            [line, stack] -> { shared: arc(seed, 14), line: arc(seed, 15), think: else };
            shared -> { stack: arc(seed, 16), think: else };
        }
        route a2 { shared -> { shared: arc(seed, 17), line as a: arc(seed, 18), think as a: else }; }
        route b {
            think -> { shared: arc(seed, 19), stack: arc(seed, 20), line: else };
            [line, shared, stack] -> { shared: arc(seed, 21), stack: arc(seed, 22), think: else };
        }
    }
}

network! {
    /// A closed chain, and two open classes that merge.
    Mixed {
        param seed: u32 = 0;
        param jobs: u32 = 1;
        param servers: u32 = 1;

        class batch { population: jobs, start: think }
        class web { arrivals: exp(rate = 0.015 * draw(seed, 1) + 0.001) }
        class api { arrivals: exp(rate = 0.01) }

        delay think { service: exp(mean = time(seed, 3)) }
        station cpu {
            discipline: ps,
            servers: servers,
            speed: |n| pace(seed, 4, n),
            service: { batch: exp(mean = time(seed, 5)), web: exp(mean = time(seed, 6)) },
        }
        station disk { discipline: random, servers: 1 + seed % 3, service: exp(mean = time(seed, 7)) }

        route batch {
            think -> { cpu: arc(seed, 8), disk: arc(seed, 9), think: else };
            [cpu, disk] -> { cpu: arc(seed, 10), think: else };
        }
        route web {
            source -> { think: arc(seed, 11), sink: arc(seed, 12), cpu: else };
            [think, cpu] -> { cpu: arc(seed, 13), sink: else };
        }
        route api { source -> { cpu as web: arc(seed, 14), sink: else }; }
    }
}

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() }
}

fn with_distributions<M: Model>(model: &M, solver: Solver) -> Report<M> {
    model.solve_with(&plan(solver).distributions(true)).unwrap()
}

/// The chain also has the distribution for the `system`.
fn assert_same_at_stations<M>(product: &Report<M>, chain: &Report<M>, tolerance: f64) {
    let (worst, row) = difference(product.measures(), &chain.measures()[..product.measures().len()], |_| true);
    assert!(worst <= tolerance, "{row}");
    assert_eq!(product.distributions().len() + 1, chain.distributions().len());
    for (own, other) in product.distributions().iter().zip(chain.distributions()) {
        let pairs = own.probabilities.iter().zip(&other.probabilities);
        assert!(own.at == other.at && pairs.into_iter().all(|(own, other)| (own.mean - other.mean).abs() <= tolerance));
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn product_form_is_the_chain_of_a_closed_network(
        seed: u16, first in 0..3_u32, other in 0..2_u32, second in 1..3_u32, servers in 1..4_u32,
        cv in prop::sample::select(vec![0.8, 1.0, 2.5]),
    ) {
        let model = Closed { seed: seed.into(), first, other, second, servers, cv };
        let chain = with_distributions(&model, Solver::Ctmc);
        assert_eq!(chain.status(), Status::Exact);
        for solver in PRODUCT_FORM {
            assert_same_at_stations(&with_distributions(&model, solver), &chain, 1e-8);
        }
    }

    #[test]
    fn the_algorithms_agree_on_larger_populations(
        seed: u16, first in 0..30_u32, other in 0..5_u32, second in 1..25_u32, servers in 1..12_u32,
    ) {
        let model = Closed { seed: seed.into(), first, other, second, servers, cv: 3.0 };
        let mva = solved(&model, Solver::Mva);
        let present: f64 = ["think", "shared", "line", "stack"].iter().map(|at| value(&mva, &format!("{at}.queue_length"))).sum();
        crate::assert_near(present, f64::from(first + other + second), 1e-12);
        for solver in [Solver::Convolution, Solver::Lbanc, Solver::Ccnc, Solver::FlowEquivalent] {
            assert_same(&solved(&model, solver), &mva, 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn product_form_is_the_chain_of_a_mixed_network(seed: u16, jobs in 0..3_u32, servers in 1..4_u32) {
        let model = Mixed { seed: seed.into(), jobs, servers };
        let chain = model.solve_with(&plan(Solver::Ctmc).distributions(true).truncation(7).max_states(2_000)).unwrap();
        for solver in PRODUCT_FORM {
            assert_same_at_stations(&with_distributions(&model, solver), &chain, 1e-4);
        }
    }
}
