//! Timing for benchmarks whose results are ratios within one run.

use std::time::{Duration, Instant};

/// The least time of each job, in seconds. The jobs take turns for about `budget`, so that a slow
/// spell of the machine falls on all alike.
pub fn race<const N: usize>(budget: Duration, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let begun = Instant::now();
    let mut least = [f64::INFINITY; N];
    while begun.elapsed() < budget {
        for (job, least) in jobs.iter_mut().zip(&mut least) {
            let start = Instant::now();
            job();
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    least
}
