//! The `network!` macro. Use it through `qn-runtime`.
