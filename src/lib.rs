//! The examples, end-to-end tests and benchmarks of qn.
