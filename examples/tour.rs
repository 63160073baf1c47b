//! Three of the paper's problems, by the polynomial method (CFE) and the fitted one (TF).
//!
//! `cargo run --release --example tour`

// The problems and their solutions come from the `paper` example, which uses more of them.
#[allow(dead_code, unused_imports)]
#[path = "paper/experiments/mod.rs"]
mod experiments;

use std::io::{self, Write};
use std::time::{Duration, Instant};

use experiments::{Experiment, Fallible, Grid, Method};

/// CFE and TF of the same order.
const PAIRS: [[Method; 2]; 3] = [
    [Method::Cfe2, Method::Tfcfe2],
    [Method::Cfe3, Method::Tfcfe3],
    [Method::Cfe4, Method::Tfcfe4],
];

const HEADER: &str = "\
Errors are the largest over the run. TF is fitted to the frequency ω; CFE is not.

               solution error          energy error           ns per step
  order         CFE        TF         CFE        TF         CFE        TF";

fn main() -> Fallible<()> {
    if let Some(argument) = std::env::args_os().nth(1) {
        eprintln!(
            "error: the tour takes no arguments, but was given `{}`",
            argument.display()
        );
        std::process::exit(2);
    }
    let mut report = format!("{HEADER}\n");
    report += &table(&Experiment::duffing(), 0.2)?;
    report += &table(&Experiment::fpu(50.0), 0.02)?;
    report += &table(&Experiment::kepler(), 0.25)?;
    if cfg!(debug_assertions) {
        report += "\nThis is a debug build. Add --release for the true times.\n";
    }
    Ok(io::stdout().write_all(report.as_bytes())?)
}

fn table(experiment: &Experiment, h: f64) -> Fallible<String> {
    let problem = &*experiment.problem;
    let grid = Grid::new(problem, h)?;
    let (title, omega, steps) = (problem.title(), problem.omega(), grid.steps);
    let mut table = format!("\n{title}: ω = {omega}, {steps} steps of h = {h}\n");
    for [cfe, tf] in PAIRS
        .into_iter()
        .filter(|[cfe, _]| experiment.methods.contains(cfe))
    {
        let (plain, fitted) = (grid.measure(cfe)?.worst(), grid.measure(tf)?.worst());
        table += &format!(
            "{:>7}  {:>10.1e}{:>10.1e}  {:>10.1e}{:>10.1e}  {:>10.0}{:>10.0}\n",
            cfe.order(),
            plain.solution,
            fitted.solution,
            plain.energy,
            fitted.energy,
            nanoseconds_per_step(&grid, cfe)?,
            nanoseconds_per_step(&grid, tf)?,
        );
    }
    Ok(table)
}

/// A run is so short that one interruption would swamp it, so this takes the fastest of many.
fn nanoseconds_per_step(grid: &Grid<'_>, method: Method) -> Fallible<f64> {
    let start = Instant::now();
    let mut fastest = grid.time(method)?;
    while start.elapsed() < Duration::from_millis(40) {
        fastest = fastest.min(grid.time(method)?);
    }
    Ok(fastest.as_secs_f64() * 1e9 / f64::from(grid.steps))
}
