//! How long `cargo build --release` takes after an edit to a model, in a user's own package.

use crate::Failure;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn compare() -> Result<(), Failure> {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rebuild");
    fs::create_dir_all(package.join("src"))?;
    let runtime = Path::new(ROOT).join("qn-runtime");
    let dependency = format!("[dependencies]\nqn-runtime = {{ path = {runtime:?} }}");
    let manifest = format!("[package]\nname = \"model\"\nedition = \"2024\"\n{dependency}\n[workspace]\n");
    fs::write(package.join("Cargo.toml"), manifest)?;
    fs::copy(Path::new(ROOT).join("Cargo.lock"), package.join("Cargo.lock"))?;
    eprintln!("Building the dependencies, which is not timed.");
    build(&package, &array(1))?;
    println!("\n{:<20}{:>8}{:>18}", "stations", "number", "rebuild, seconds");
    for size in [100, 1000] {
        println!("{:<20}{size:>8}{:>18.1}", "in an array", build(&package, &array(size))?);
    }
    for size in [20, 50, 200] {
        println!("{:<20}{size:>8}{:>18.1}", "declared separately", build(&package, &separate(size))?);
    }
    Ok(())
}

fn array(size: usize) -> String {
    format!(
        "station stage[{size}] {{ service: erlang(k = 2, mean = 1) }}
         route job {{ source -> series(stage) -> sink; }}"
    )
}

/// Stations that differ in their disciplines and times, each with a random choice of where to go next.
fn separate(size: usize) -> String {
    let (mut stations, mut routes) = (String::new(), String::new());
    for place in 0..size {
        let keys = ["", "discipline: ps,", "servers: 2,", "discipline: lcfs_pr,"][place % 4];
        let law = ["exp(", "erlang(k = 2, ", "lognormal(cv = 2, "][place % 3];
        let mean = 0.5 + 0.001 * place as f64;
        stations += &format!("station s{place} {{ {keys} service: {law}mean = {mean}) }}\n");
        let next = if place + 1 < size { format!("{{ s{}: 0.99, sink: else }}", place + 1) } else { "sink".into() };
        routes += &format!("s{place} -> {next};\n");
    }
    format!("{stations} route job {{ source -> s0;\n{routes} }}")
}

fn build(package: &Path, declarations: &str) -> Result<f64, Failure> {
    let program = format!(
        "use qn_runtime::prelude::*;
         network! {{ pub Large {{ class job {{ arrivals: exp(rate = 0.8) }}\n{declarations} }} }}
         fn main() -> std::process::ExitCode {{ qn_runtime::cli::run::<Large>() }}"
    );
    fs::write(package.join("src/main.rs"), program)?;
    let arguments = ["build", "--release", "--offline", "--quiet", "--target-dir", "target"];
    let start = Instant::now();
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(package).output()?;
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr)?.into());
    }
    Ok(start.elapsed().as_secs_f64())
}
