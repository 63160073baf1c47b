//! Components that begin at zero as high powers of t, which no step would resolve relative to
//! themselves.
//!
//! They are *unborn* while they grow steeply, and may then be wrong by a rounding of the smallest
//! other component. A larger one would not do: it may have another unit, and dwarf all that they
//! will ever be.

use super::vectors::Parts;
use crate::control::Tolerances;
use crate::number::{Isa, Lanes, Lanewise, Packed, Value, larger};
use crate::rows::in_fours;

/// An unborn component grows by more than this in every step, and its slope does too.
const STEEP: f64 = 8.0;

impl Parts<'_> {
    /// Marks the components of the state that may be unborn.
    pub fn mark_zeros(&mut self, tolerances: &Tolerances) {
        // A reference solution cannot know which of its components began at zero.
        for ((unborn, y), f) in self
            .history
            .unborn
            .iter_mut()
            .zip(&*self.state.hi)
            .zip(&*self.history.slope)
        {
            *unborn = f64::from(if *y == 0.0 {
                *f == 0.0
            } else {
                !tolerances.is_main
            });
        }
    }

    /// Lets the iteration of a step of this `size` measure the state's zeros, and the unborn, against
    /// what they will reach.
    #[cold]
    pub fn scale_unborn(&mut self, size: f64, tolerances: &Tolerances) {
        let (y, history) = (self.state.hi.iter(), &mut self.history);
        let reaches = (y.clone().zip(&*history.slope)).map(|(y, f)| y.abs() + size * f.abs());
        let smallest = reaches.clone().filter(|reach| reach.is_normal());
        let least = tolerances.birth_floor * smallest.reduce(f64::min).unwrap_or(0.0);
        let floor = tolerances.floor_beside(reaches.clone().fold(0.0, f64::max));
        for (at, (&y, reach)) in y.zip(reaches).enumerate() {
            if y == 0.0 || history.unborn[at] == 1.0 {
                history.scales[at] = reach.max(least) + floor;
            }
        }
    }
}

/// Marks those that the attempt leaves unborn, and returns what is added to their sizes.
#[inline(always)]
pub fn mark_unborn<S: Isa>(
    isa: S,
    Parts {
        state,
        history,
        attempt,
    }: &mut Parts<'_>,
    tolerances: &Tolerances,
) -> f64 {
    let (zero, len) = (Lanes::<S>::zero(isa), state.hi.len());
    let (hi, end, was_unborn) = (&state.hi[..len], &attempt.hi[..len], &history.unborn[..len]);
    let (first_slope, slope) = (&history.slope[..len], &attempt.slope[..len]);
    let (is_unborn, gradient) = (&mut attempt.unborn[..len], &mut attempt.gradient[..len]);
    let (steep, tiny) = (zero.number(STEEP), zero.number(f64::MIN_POSITIVE));
    let none = zero.number(f64::NEG_INFINITY);
    let mut negated = none;
    in_fours(
        len,
        #[inline(always)]
        |part| {
            let read = |values| part.read(zero, values).abs();
            let (y0, y1) = (read(hi), read(end));
            let grows = (steep * y0).at_most(y1) & (steep * read(first_slope)).at_most(read(slope));
            let unborn = read(was_unborn).or_else(grows, zero);
            part.write(unborn, is_unborn);
            let is_born = unborn.at_most(zero);
            // With its padded size, the energy's correction could change it out of all proportion.
            part.write(part.read(zero, gradient).or_else(is_born, zero), gradient);
            let size = larger(y0, y1);
            let counts = is_born & tiny.at_most(size);
            negated = larger(negated, (-size).or_else(counts, none));
        },
    );
    let smallest = -negated.largest_lane();
    if smallest.is_finite() {
        tolerances.birth_floor * smallest
    } else {
        0.0
    }
}
