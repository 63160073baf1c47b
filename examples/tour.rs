//! Duffing's equation from a tolerance, and three of the paper's problems with fixed steps.
//!
//! `cargo run --release -p tour`, which builds nothing but `ffcfe`; or `--example tour`.

// The problems and their solutions come from the `paper` example, which uses more of them.
#[allow(dead_code, unused_imports)]
#[path = "paper/experiments/problems/mod.rs"]
mod problems;

use std::io::{self, Write};
use std::time::{Duration, Instant};

use ffcfe::{Step, ffcfe_method};
use problems::duffing::Duffing;
use problems::fpu::Fpu;
use problems::kepler::Kepler;
use problems::measure::Grid;
use problems::method::{Fallible, Method};
use problems::problem::Problem;

ffcfe_method! { name = Spring, q = [q], p = [p], params = [w, k], H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2 }

/// CFE and TF of the same order.
const PAIRS: [[Method; 2]; 3] = [
    [Method::Cfe2, Method::Tfcfe2],
    [Method::Cfe3, Method::Tfcfe3],
    [Method::Cfe4, Method::Tfcfe4],
];

const HEADER: &str = "\
With fixed steps. Errors are the largest over the run. CFE follows the motion by
polynomials, and TF also by waves of the frequency ω.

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
    let mut report = from_a_tolerance(Duffing::PAPER)?;
    report += &format!("\n{HEADER}\n");
    report += &table(&Duffing::PAPER, 0.2, &PAIRS[..2])?;
    report += &table(&Fpu { w: 50.0 }, 0.02, &PAIRS[..2])?;
    report += &table(&Kepler::PAPER, 0.25, &PAIRS)?;
    if cfg!(debug_assertions) {
        report += "\nThis is a debug build. Add --release for the true times.\n";
    }
    Ok(io::stdout().write_all(report.as_bytes())?)
}

fn from_a_tolerance(problem: Duffing) -> Fallible<String> {
    const END: f64 = 1e4;
    let Duffing { w, k } = problem;
    let truth = &problem.solution(END, 1)?[1];
    let mut table = format!(
        "From a tolerance: the {} to t = {END}, and its errors there.\n\n  tolerance  solution    energy     steps        ms\n",
        problem.title()
    );
    for tolerance in [1e-6, 1e-9, 1e-12] {
        let start = Instant::now();
        let mut run =
            Spring { w, k }.stepper(problem.initial_state(), Step::adaptive(tolerance))?;
        let energy = run.energy();
        run.advance_to(END)?;
        let milliseconds = start.elapsed().as_secs_f64() * 1e3;
        let [q, p] = *run.state();
        table += &format!(
            "{tolerance:>11.0e}{:>10.1e}{:>10.1e}{:>10}{milliseconds:>10.1}\n",
            (q - truth[0]).abs().max((p - truth[1]).abs()),
            (run.energy() - energy).abs(),
            run.stats().steps,
        );
    }
    Ok(table)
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
