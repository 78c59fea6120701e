//! Eleven models from the literature, with their exact measures.
//!
//! The values in `expected.csv` come from closed forms, 60-digit convolution and direct solution of the Markov chain,
//! all worked out apart from this project's solvers.
#![allow(dead_code, unused_imports, reason = "each test binary uses some of the models, and no example's `main`")]

#[path = "../../examples/cyclic.rs"]
mod cyclic;
#[path = "../../examples/memory.rs"]
mod memory;
mod models;
#[path = "../../examples/overlap.rs"]
mod overlap;
#[path = "../../examples/tandem.rs"]
mod tandem;
#[path = "../../examples/terminals.rs"]
mod terminals;
#[path = "../../examples/two_types.rs"]
mod two_types;

pub use cyclic::Cyclic;
pub use memory::Memory;
pub use models::{BurstyCpu, ManyUsers, Mixed, TenServers, TwoChains};
pub use overlap::Overlap;
pub use tandem::Tandem;
pub use terminals::Terminals;
pub use two_types::TwoTypes;

#[derive(Clone, Debug)]
pub struct Expected {
    pub at: String,
    /// `None` is all classes.
    pub class: Option<String>,
    pub metric: String,
    pub value: f64,
}

/// The exact measures of a model, by its name in snake case.
pub fn expected(model: &str) -> Vec<Expected> {
    let rows = include_str!("expected.csv").lines().map(|line| line.split(',').collect::<Vec<_>>());
    let expected = |row: Vec<&str>| Expected {
        at: row[1].to_owned(),
        class: Some(row[2].to_owned()).filter(|class| !class.is_empty()),
        metric: row[3].to_owned(),
        value: row[4].parse().unwrap(),
    };
    let rows: Vec<_> = rows.filter(|row| row[0] == model).map(expected).collect();
    assert!(!rows.is_empty(), "no reference values for {model}");
    rows
}
