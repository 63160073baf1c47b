//! The way across a kink of f: steps that end ever closer before it, and then a tiny one over it.
//!
//! Each of the former is smooth, so its polynomial tells the distance that is left far better than the last did. The
//! tiny step is so short that a jump of f within it is harmless. The planned size stays as it is meanwhile.

use crate::basics::constants::MARGIN;

#[derive(Clone, Copy, Default)]
pub struct KinkApproach {
    /// The size of the next step.
    pub next: f64,
    /// That of the step across.
    pub width: f64,
    /// Whether rounding blurs the kink by so much that no shorter step across would be better.
    pub is_blurred: bool,
}

impl KinkApproach {
    /// For a kink at about this `distance`. A step of the size `accurate` across it would meet the tolerance, and
    /// one of the size `shortest` just resolves it.
    pub fn new(distance: f64, accurate: f64, shortest: f64) -> Self {
        let approach = Self {
            next: 0.0,
            width: accurate.max(shortest),
            is_blurred: accurate <= shortest,
        };
        approach.heading_for(distance, MARGIN)
    }

    /// The same, now that a smooth step has put the kink at this `distance`, where `planned` steps are accurate.
    pub fn nearer(self, distance: f64, planned: f64) -> Self {
        let share = distance / planned;
        self.heading_for(distance, MARGIN.min(share * share))
    }

    /// The `distance` may be off by this `share` of itself.
    fn heading_for(self, distance: f64, share: f64) -> Self {
        // Gauss's rule is exact for a jump in the middle of a step.
        if distance <= 0.75 * self.width {
            let width = self.width.max(2.0 * distance);
            return Self {
                next: width,
                width,
                ..self
            };
        }
        let next = distance - (share * distance).max(self.width / 2.0);
        Self { next, ..self }
    }

    /// Whether a step of this `size` is the one across.
    pub fn crosses(self, size: f64) -> bool {
        self.next == self.width && size <= self.width
    }
}
