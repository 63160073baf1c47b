//! A stretch of a step, short enough for evenly spaced samples to show how the functions run.

use core::ops::Range;

use super::probe::{MOST_FUNCTIONS, MOST_PARTS, Probe};
use crate::Error;

/// The narrowest window, as a share of the run's time scale. One that holds a jump gets that narrow.
const NARROWEST: f64 = 1e-6;

/// One function's values in a window.
pub type Samples = [f64; MOST_PARTS + 1];

pub struct Window<'a> {
    pub span: Range<f64>,
    parts: usize,
    samples: &'a mut [Samples],
}

impl<'a> Window<'a> {
    /// The first window of `span`, at whose start the functions have the values `first`. It tries
    /// the time `width`, and leaves there what the next one should try.
    pub fn new(
        probe: &mut Probe<'_>,
        span: Range<f64>,
        (first, samples): (&[f64], &'a mut [Samples]),
        width: &mut f64,
    ) -> Result<Self, Error> {
        let scales = probe.scales;
        let narrowest =
            (NARROWEST * scales.time_scale).max(1024.0 * f64::EPSILON * span.start * scales.size);
        samples
            .iter_mut()
            .zip(first)
            .for_each(|(samples, value)| samples[0] = *value);
        let mut window = Self {
            span: span.clone(),
            parts: scales.parts,
            samples,
        };
        let mut wider = [0.0; MOST_FUNCTIONS];
        loop {
            let share = width.min(scales.widest).max(narrowest) / scales.size;
            window.span.end = if span.start + 1.25 * share < span.end {
                span.start + share
            } else {
                span.end
            };
            for k in 1..=window.parts {
                let values = probe.at(window.tau(k), None)?;
                (0..values.len()).for_each(|index| window.samples[index][k] = values[index]);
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

    /// `wider` has the roughness of the last try, and takes this one's.
    fn is_resolved(&self, probe: &mut Probe<'_>, wider: &mut [f64]) -> Result<bool, Error> {
        let mut rough = 0_u64;
        for index in 0..probe.count {
            let (fourth, distance) = roughness(self.samples(index));
            // A kink gets smoother in a narrower window. The tail of a peak between the samples does not.
            let is_kink = fourth < 0.6 * core::mem::replace(&mut wider[index], fourth)
                && fourth < distance / 4.0;
            rough |= u64::from(fourth != 0.0 && !is_kink) << index;
        }
        if rough == 0 {
            return Ok(true);
        }
        // Narrower windows would not smooth rounding.
        let epsilon = probe.scales.epsilon;
        let enclosures = probe.enclosures(self.tau(self.parts / 2), 1.0)?;
        let rounding =
            |index: usize| enclosures[index].width() + 4.0 * epsilon * self.samples[index][0].abs();
        Ok(!(0..enclosures.len())
            .any(|index| rough >> index & 1 == 1 && wider[index] > 8.0 * rounding(index)))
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
