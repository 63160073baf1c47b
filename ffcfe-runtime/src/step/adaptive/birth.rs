//! Components that begin at zero as high powers of t, which no step would resolve relative to
//! themselves.
//!
//! They are *unborn* while they grow steeply, and may then be wrong by a rounding of the smallest
//! other component. A larger one would not do: it may have another unit, and dwarf all that they
//! will ever be.

use core::ops::DerefMut;

use super::aim::Aim;
use super::gauge::{Gauge, most};
use crate::number::{Isa, Lanes, Lanewise, Real, Value, larger};
use crate::rows::in_fours;
use crate::step::course::Course;

/// An unborn component grows by more than this in every step, and its slope does too.
const STEEP: f64 = 8.0;

impl<W: DerefMut<Target = [f64]>, G> Course<W, G> {
    /// Marks the components of `y` that may be unborn.
    pub(super) fn conceive(&mut self, y: &[f64], aim: &Aim) {
        // A side path cannot know which of its components began at zero.
        for ((unborn, y), f) in self.unborn.iter_mut().zip(y).zip(&*self.slope) {
            *unborn = f64::from(if *y == 0.0 { *f == 0.0 } else { !aim.is_main });
        }
        self.plan.has_unborn = true;
    }

    /// The zeros of the first state had no time of their own. Those of `y`, a step later, have.
    pub(super) fn learn_first<N: Real>(&mut self, y: &[N]) {
        let times = (y.iter().zip(&*self.slope)).map(|(y, f)| (y.to_f64() / f).abs());
        let first = &mut self.plan.plain.first;
        *first = times.filter(|time| time.is_normal()).fold(*first, f64::max);
    }

    /// Lets the iteration of a step of this `size` measure the zeros of `y`, and the unborn, against
    /// what they will reach.
    #[cold]
    pub(super) fn scale_newborn<N: Real>(&mut self, y: &[N], size: f64, aim: &Aim) {
        let y = y.iter().map(|y| y.to_f64());
        let reaches = (y.clone().zip(&*self.slope)).map(|(y, f)| y.abs() + size * f.abs());
        let smallest = reaches.clone().filter(|reach| reach.is_normal());
        let least = aim.birth_floor * smallest.reduce(f64::min).unwrap_or(0.0);
        let floor = aim.floor_beside(reaches.clone().fold(0.0, f64::max));
        for (at, (y, reach)) in y.zip(reaches).enumerate() {
            if y == 0.0 || self.unborn[at] == 1.0 {
                self.scales[at] = reach.max(least) + floor;
            }
        }
    }
}

impl<W: DerefMut<Target = [f64]>> Gauge<W> {
    /// Marks those that the attempt leaves unborn, and returns what is added to their sizes.
    #[inline(always)]
    pub(super) fn mark_unborn<S: Isa, G>(
        &mut self,
        isa: S,
        course: &Course<W, G>,
        aim: &Aim,
    ) -> f64 {
        let zero = Lanes::<S>::zero(isa);
        let len = self.hi.len();
        let [hi, end, slope, first_slope, was_unborn] = [
            &self.hi,
            &self.end,
            &self.slope,
            &course.slope,
            &course.unborn,
        ]
        .map(|values| &values[..len]);
        let is_unborn = &mut self.unborn[..len];
        let gradient = &mut self.gradient[..len];
        let (steep, tiny) = (zero.number(STEEP), zero.number(f64::MIN_POSITIVE));
        let none = zero.number(f64::NEG_INFINITY);
        let mut negated = none;
        in_fours(
            len,
            #[inline(always)]
            |part| {
                let read = |values| part.read(zero, values).abs();
                let (y0, y1) = (read(hi), read(end));
                let grows =
                    (steep * y0).at_most(y1) & (steep * read(first_slope)).at_most(read(slope));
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
        let smallest = -most(negated);
        if smallest.is_finite() {
            aim.birth_floor * smallest
        } else {
            0.0
        }
    }
}
