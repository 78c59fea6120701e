//! The language, held to traces worked on paper and to closed forms.

#[path = "../reference/mod.rs"]
mod reference;

mod buffers;
mod disciplines;
mod embedding;
mod endings;
mod examples;
mod forks;
mod lone_queue;
mod properties;
mod regeneration;
mod routing;
mod servers;
mod sources;
mod support;
mod tokens;
mod values;
