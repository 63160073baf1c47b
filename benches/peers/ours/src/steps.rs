//! The true error of each adaptive step and of samples within it, from much finer fixed steps.

use std::borrow::Borrow;
use std::ops::ControlFlow;

use ffcfe::{Error, Problem, Step, Stepper};

use crate::protocol::Request;

/// The fine steps for each step, or for each 24 radians of a long one, and the most in all.
const PARTS: usize = 16;
const MOST_PARTS: usize = 1_000_000;

/// The largest error of a step's end and of a sample, and the share of the run that was looked at.
///
/// Errors are in units of the tolerance times the component's size over the step. Rounding is taken
/// off: 2ε of the largest component, and what an ulp in the time does.
pub fn worst_errors<P: Problem<Scalar = f64>>(
    start: impl Fn(&[f64], Step) -> Result<Stepper<P>, Error>,
    y0: &[f64],
    request: &Request,
) -> Result<Vec<f64>, Error> {
    let mut run = start(y0, Step::adaptive(request.tolerance))?;
    let mut worst = [0.0_f64; 2];
    let mut spent = 0;
    while run.time() < request.end && spent < MOST_PARTS {
        let omega = run.choice().omega;
        let t0 = run.time();
        let mut truth = vec![run.state().as_ref().to_vec()];
        // One of the steps that `advance_to` would take.
        _ = run.observe(request.end, |_, _| ControlFlow::Break(()))?;
        let each = 1 + (omega * (run.time() - t0) / 24.0) as usize;
        let parts = each * PARTS;
        spent += parts;
        let part = (run.time() - t0) / parts as f64;
        let mut fine = start(&truth[0], Step::new(part).omega(0.0))?;
        for _ in 0..parts {
            fine.step()?;
            truth.push(fine.state().as_ref().to_vec());
        }
        let size = |at: usize| truth.iter().fold(0.0, |size: f64, y| size.max(y[at].abs()));
        let largest = (0..y0.len()).map(size).fold(0.0, f64::max);
        for k in [5 * each, 14 * each, parts] {
            let found = run.state_at(t0 + part * k as f64)?;
            for (at, value) in Borrow::<P::State>::borrow(&found)
                .as_ref()
                .iter()
                .enumerate()
            {
                // One chord may span a turning point.
                let chords = truth
                    .windows(2)
                    .map(|pair| (pair[1][at] - pair[0][at]).abs());
                let speed = chords.fold(0.0, f64::max) / part;
                let rounding = 2.0 * f64::EPSILON * (largest + run.time() * speed);
                let error = ((value - truth[k][at]).abs() - rounding) / size(at);
                let worst = &mut worst[usize::from(k < parts)];
                *worst = worst.max(error / request.tolerance);
            }
        }
    }
    Ok(vec![worst[0], worst[1], run.time() / request.end])
}
