//! A user who renames the dependency, has no prelude, forbids much, and declares models in a module and in a function.
#![forbid(unsafe_code, unused, missing_docs, missing_debug_implementations, nonstandard_style, rust_2018_idioms)]
#![deny(unreachable_pub, unused_qualifications, unused_results, trivial_casts, trivial_numeric_casts)]
#![deny(clippy::all, clippy::pedantic, clippy::nursery, clippy::unwrap_used, clippy::indexing_slicing)]
#![deny(clippy::as_conversions, clippy::arithmetic_side_effects, clippy::shadow_reuse, clippy::panic)]

use queues::{Error, Model, Plan, Simulator, Status};

/// Models.
pub mod models {
    /// Names that generated code must not rely on.
    #[derive(Debug)]
    pub struct Option;
    /// As above.
    #[derive(Debug)]
    pub struct Vec;

    queues::network! {
        pub Shop {
            param rate: f64 = 1 / 2;
            param clerks: u32 = 2;
            param strict: bool = false;
            param sizes: Samples = queues::Samples::new([1.0, 2.0]);

            class visitor { arrivals: exp(rate = rate) }
            attribute size: f64;
            set weigh { size: empirical(sizes) }
            tokens basket { count: 2 * clerks }
            acquire take { pool: basket }
            release give { pool: basket }
            fork both { join: meet }
            join meet;
            station till { servers: clerks, speed: |n| (1 + n).min(3) / 2, service: det((job.size + 1) / 4) }
            station wrap { capacity: 2, when_full: block, service: exp(mean = 0.1) }
            delay shelf[2] { service: exp(mean = 1 + index) }

            route visitor {
                source -> weigh -> take -> both -> all shelf;
                shelf -> meet -> if len(till) < 5 && !strict && now >= 0 { till } else { give };
                till -> wrap -> give -> sink;
            }
        }
    }
}

fn main() -> Result<(), Error> {
    const LOAD: f64 = 0.5;
    queues::network! {
        Single {
            class job { arrivals: exp(rate = LOAD) }
            station desk { service: exp(rate = 1) }
            route job { source -> desk -> sink; }
        }
    }
    let report = Single::default().simulate(&Plan::default().precision(0.05).confidence(0.999))?;
    let exact = Single::default().solve()?.at(Single::DESK).queue_length().mean;
    assert_eq!(report.status(), Status::Converged);
    assert!((exact - 1.0).abs() < 1e-9 && (report.at(Single::DESK).queue_length().mean - exact).abs() < 0.05);

    let mut shop = Simulator::new(&models::Shop::default(), 1)?;
    shop.run_until(1000.0)?;
    assert!((shop.report().at(models::Shop::SYSTEM).throughput().mean - 0.5).abs() < 0.1);
    println!("{report}");
    Ok(())
}
