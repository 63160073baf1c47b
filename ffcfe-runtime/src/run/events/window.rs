//! A stretch of a step, short enough for evenly spaced samples to show how the functions run.

use core::ops::Range;

use super::probe::Probe;
use crate::Error;

pub const MOST_PARTS: usize = 32;

/// The narrowest window, as a share of the run's pace. One that holds a jump gets that narrow.
const NARROWEST: f64 = 1e-6;

pub struct Window<const N: usize> {
    pub span: Range<f64>,
    parts: usize,
    /// For each function.
    samples: [[f64; MOST_PARTS + 1]; N],
}

impl<const N: usize> Window<N> {
    /// The first window of `span`, at whose start the functions have the values `first`. It tries
    /// the time `width`, and leaves there what the next one should try.
    pub fn new(
        probe: &mut dyn Probe<N>,
        span: Range<f64>,
        first: [f64; N],
        width: &mut f64,
    ) -> Result<Self, Error> {
        let scales = probe.scales();
        let narrowest =
            (NARROWEST * scales.pace).max(1024.0 * f64::EPSILON * span.start * scales.size);
        let mut window = Self {
            span: span.clone(),
            parts: scales.parts,
            samples: first.map(|value| [value; MOST_PARTS + 1]),
        };
        let mut wider = [0.0; N];
        loop {
            let share = width.min(scales.widest).max(narrowest) / scales.size;
            window.span.end = if span.start + 1.25 * share < span.end {
                span.start + share
            } else {
                span.end
            };
            for k in 1..=window.parts {
                let values = probe.at(window.tau(k), None)?;
                (0..N).for_each(|index| window.samples[index][k] = values[index]);
            }
            let duration = (window.span.end - span.start) * scales.size;
            if duration <= 2.0 * narrowest || window.is_resolved(probe, &mut wider)? {
                *width = width.max(2.0 * duration);
                return Ok(window);
            }
            *width = duration / 2.0;
        }
    }

    pub fn tau(&self, k: usize) -> f64 {
        let Range { start, end } = self.span;
        if k == self.parts {
            end
        } else {
            start + (end - start) * (k as f64 / self.parts as f64)
        }
    }

    pub fn samples(&self, index: usize) -> &[f64] {
        &self.samples[index][..=self.parts]
    }

    pub fn last(&self) -> [f64; N] {
        core::array::from_fn(|index| self.samples[index][self.parts])
    }

    /// `wider` has the roughness of the last try, and takes this one's.
    fn is_resolved(&self, probe: &mut dyn Probe<N>, wider: &mut [f64; N]) -> Result<bool, Error> {
        let rough: [f64; N] = core::array::from_fn(|index| {
            let (fourth, distance) = roughness(self.samples(index));
            // A kink gets smoother in a narrower window. The tail of a peak between the samples does not.
            let is_kink = fourth < 0.6 * core::mem::replace(&mut wider[index], fourth);
            if is_kink && fourth < distance / 4.0 {
                0.0
            } else {
                fourth
            }
        });
        if rough == [0.0; N] {
            return Ok(true);
        }
        // Narrower windows would not smooth rounding.
        let bands = probe.band(self.tau(self.parts / 2), 1.0)?;
        let rounding = |index: usize| {
            bands[index].width() + 4.0 * probe.scales().epsilon * self.samples[index][0].abs()
        };
        Ok(!(0..N).any(|index| rough[index] > 8.0 * rounding(index)))
    }
}

/// The largest fourth difference, or 0 if it is too small to hide anything between the samples; and
/// their distance from zero.
fn roughness(samples: &[f64]) -> (f64, f64) {
    let largest = |found: f64, value: f64| {
        if value.abs() > found {
            value.abs()
        } else {
            found
        }
    };
    let fourth = samples
        .windows(5)
        .map(|g| (g[0] + g[4]) - 4.0 * (g[1] + g[3]) + 6.0 * g[2])
        .fold(0.0, largest);
    let second = samples
        .windows(3)
        .map(|g| (g[0] + g[2]) - 2.0 * g[1])
        .fold(0.0, largest);
    // A sine passes this with nine samples to a period.
    if fourth <= second / 2.0 {
        return (0.0, 0.0);
    }
    let low = samples.iter().copied().fold(f64::INFINITY, f64::min);
    let high = samples.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    (
        if fourth > (high - low) / 1024.0 {
            fourth
        } else {
            0.0
        },
        low.max(-high),
    )
}
