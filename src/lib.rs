//! The examples, end-to-end tests and benchmarks of qn. This library only has the Rust in the manual compiled and run.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme: "../README.md",
    approximations: "../docs/approximations.md",
    architecture: "../docs/architecture.md",
    checkpoints: "../docs/checkpoints.md",
    clusters: "../docs/clusters.md",
    command_line: "../docs/command-line.md",
    coverage: "../docs/coverage.md",
    data_files: "../docs/data-files.md",
    embedding: "../docs/embedding.md",
    examples: "../docs/examples.md",
    lanes: "../docs/lanes.md",
    language: "../docs/language.md",
    methods: "../docs/methods.md",
    performance: "../docs/performance.md",
    reports: "../docs/reports.md",
    sizing_guide: "../docs/sizing-guide.md",
    solvers: "../docs/solvers.md",
    tutorial: "../docs/tutorial.md",
}
