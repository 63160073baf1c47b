//! A parameter sweep to CSV: how strongly a driven hardening spring responds at each frequency.
//!
//! `cargo run --release --example sweep > sweep.csv`

use std::error::Error;
use std::io::{self, BufWriter, Write};

use ffcfe::{Ensemble, Step, ffcfe_method};

ffcfe_method! {
    TF, r = 4, name = ForcedDuffing,
    q = [q], p = [p], params = [beta, force, drive],
    H = p^2/2 + q^2/2 + beta*q^4/4 - force*q*cos(drive*t),
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut springs = Vec::new();
    for beta in [0.0, 0.05, 0.2] {
        for percent in 70..=130 {
            let drive = f64::from(percent) / 100.0;
            springs.push(ForcedDuffing {
                beta,
                force: 0.05,
                drive,
            });
        }
    }
    let from_rest = springs.iter().map(|&spring| (spring, [0.0, 0.0]));
    let mut ensemble = Ensemble::new(from_rest, Step::new(0.25).omega(1.0))?;

    // The radius √(q² + p²) changes slowly, so a look now and then finds its peak.
    let mut peaks = vec![0.0_f64; springs.len()];
    while ensemble.time() < 400.0 {
        // With the feature `rayon`, `par_advance` does the same on every core.
        ensemble.advance(16);
        for (peak, state) in peaks.iter_mut().zip(ensemble.states()) {
            if let Ok(&[q, p]) = state {
                *peak = peak.max(q.hypot(p));
            }
        }
    }

    let mut csv = BufWriter::new(io::stdout());
    writeln!(csv, "beta,drive,peak_radius")?;
    for ((spring, peak), state) in springs.iter().zip(peaks).zip(ensemble.states()) {
        // A trajectory that fails stops with its own error, and the others go on.
        match state {
            Ok(_) => writeln!(csv, "{},{},{peak:.4}", spring.beta, spring.drive)?,
            Err(error) => eprintln!("{spring:?} failed: {error}"),
        }
    }
    Ok(csv.flush()?)
}
