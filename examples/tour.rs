//! Three of the paper's problems, by the polynomial method (CFE) and the fitted one (TF).
//!
//! `cargo run --release -p tour`, which builds nothing but `ffcfe`; or `--example tour`.

// The problems and their solutions come from the `paper` example, which uses more of them.
#[allow(dead_code, unused_imports)]
#[path = "paper/experiments/problems/mod.rs"]
mod problems;

use std::io::{self, Write};
use std::time::{Duration, Instant};

use problems::duffing::Duffing;
use problems::fpu::Fpu;
use problems::kepler::Kepler;
use problems::measure::Grid;
use problems::method::{Fallible, Method};
use problems::problem::Problem;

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
    report += &table(&Duffing::PAPER, 0.2, &PAIRS[..2])?;
    report += &table(&Fpu { w: 50.0 }, 0.02, &PAIRS[..2])?;
    report += &table(&Kepler::PAPER, 0.25, &PAIRS)?;
    if cfg!(debug_assertions) {
        report += "\nThis is a debug build. Add --release for the true times.\n";
    }
    Ok(io::stdout().write_all(report.as_bytes())?)
}

fn table(problem: &dyn Problem, h: f64, pairs: &[[Method; 2]]) -> Fallible<String> {
    let grid = Grid::new(problem, h)?;
    let title = problem.title();
    let omega = problem.omega();
    let steps = grid.steps;
    let mut table = format!("\n{title}: ω = {omega}, {steps} steps of h = {h}\n");
    for &[cfe, tf] in pairs {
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
