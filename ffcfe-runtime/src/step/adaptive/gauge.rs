//! The estimate of a step's error, and the correction of its energy.
//!
//! The defect d = f(u) − u' at the two ends measures what the space has missed of f. The method's
//! error is the integral of that against what it misses of the linearised flow, so it goes as the
//! square: h d²/|f|. For y' = λy that is 70 times the error. It is too little where a small rough
//! part of f hides behind a large smooth one. There the decay from the last two coefficients to d is
//! carried on to degree 2r.

use core::ops::DerefMut;

use super::aim::Aim;
use crate::Error;
use crate::contract::{MAX_STAGES, Row};
use crate::number::{Isa, Lanes, Lanewise, Packed, Real, Ring, Value, dispatch, larger, largest};
use crate::rows::{Layout, in_fours};
use crate::step::course::Course;

/// What the rounded tables alone make of d, in units of rounding of f.
pub const ROUNDING: f64 = 128.0;

/// d is about 8 times the first coefficient that is left out. Half of that leaves a margin.
const TAIL_SHARE: f64 = 4.0;

/// One attempt's numbers for each component.
#[derive(Clone)]
pub struct Gauge<W> {
    /// The state at the start, and at the end.
    pub hi: W,
    pub lo: W,
    pub end: W,
    pub rest: W,
    /// f and ∇H at the end.
    pub slope: W,
    pub gradient: W,
    /// u' at both ends.
    pub edges: [W; 2],
    /// The size of the last two coefficients.
    pub tail: W,
    pub scales: W,
    pub unborn: W,
}

/// Relative to the components' sizes.
#[derive(Clone, Copy)]
pub struct Reading<V = f64> {
    pub error: V,
    /// h d.
    pub defect: V,
    /// The largest scale·∂H/∂y, and the sum of the squares of all.
    steepest: V,
    squares: V,
    /// What the low parts add to H; NaN if f or the state is not finite.
    hidden: V,
    /// The sum of d at the start, and at the end.
    pub misses: [V; 2],
}

impl<W: DerefMut<Target = [f64]>> Gauge<W> {
    #[inline(never)]
    pub fn new(zeros: W) -> Self
    where
        W: Clone,
    {
        Self {
            hi: zeros.clone(),
            lo: zeros.clone(),
            end: zeros.clone(),
            rest: zeros.clone(),
            slope: zeros.clone(),
            gradient: zeros.clone(),
            edges: [zeros.clone(), zeros.clone()],
            tail: zeros.clone(),
            scales: zeros.clone(),
            unborn: zeros,
        }
    }

    /// Begins `course` at the gauge's end, where f has been written and H is `energy`.
    pub fn begin<G>(
        &self,
        course: &mut Course<W, G>,
        aim: &Aim,
        time: f64,
        energy: f64,
    ) -> Result<(), Error> {
        if !(energy.is_finite() && self.slope.iter().all(|value| value.is_finite())) {
            return Err(Error::NotFinite { time });
        }
        course.slope.copy_from_slice(&self.slope);
        course.noise.fill(0.0);
        course.conceive(&self.end, aim);
        let largest = largest(&self.end);
        let mut quickest = f64::INFINITY;
        for ((scale, y), f) in course.scales.iter_mut().zip(&*self.end).zip(&*self.slope) {
            *scale = y.abs() + aim.floor_beside(largest);
            // A component at zero moves on the scale of the others.
            quickest = quickest.min(if *y == 0.0 { largest } else { y.abs() } / f.abs());
        }
        let plain = &mut course.plan.plain;
        if plain.size == 0.0 {
            let size = if quickest.is_normal() {
                quickest / 4.0
            } else {
                1e-6
            };
            plain.size = size.max(1e3 * f64::EPSILON * time.abs());
            // A tiny component makes the first step tiny, but says nothing of later ones.
            let natural = largest / crate::number::largest(&self.slope) / 4.0;
            plain.first = plain
                .size
                .max(if natural.is_normal() { natural } else { 0.0 });
        }
        course.scale_newborn(&self.end, course.plan.plain.size, aim);
        (course.plan.energy, course.plan.is_surveyed) = (energy, true);
        Ok(())
    }

    /// The multiple of scale²·∇H that lowers H by `excess`, and the largest change that this makes
    /// relative to a component's size. No other change does it with a smaller sum of squares.
    #[inline]
    pub fn correction(&self, reading: &Reading, excess: f64) -> (f64, f64) {
        let excess = excess + reading.hidden;
        let multiple = if (f64::MIN_POSITIVE..f64::INFINITY).contains(&reading.squares) {
            excess / reading.squares
        } else {
            self.over_extreme_squares(excess, reading.steepest)
        };
        (multiple, (multiple * reading.steepest).abs())
    }

    /// The same quotient where an energy's square leaves the range; 0 if there is no gradient.
    #[cold]
    #[inline(never)]
    fn over_extreme_squares(&self, excess: f64, steepest: f64) -> f64 {
        if !steepest.is_normal() {
            return 0.0;
        }
        let shares = (self.scales.iter().zip(&*self.gradient))
            .map(|(scale, gradient)| scale * gradient / steepest);
        let multiple =
            excess / steepest / shares.map(|share| share * share).sum::<f64>() / steepest;
        if multiple.is_finite() { multiple } else { 0.0 }
    }

    /// Takes a `multiple` of scale²·∇H off the end.
    #[inline(always)]
    pub fn correct(&mut self, multiple: f64) {
        for ((rest, scale), gradient) in
            self.rest.iter_mut().zip(&*self.scales).zip(&*self.gradient)
        {
            *rest -= multiple * (scale * gradient) * scale;
        }
    }

    /// Writes the edges and the tail from r rows of γ. `edge` is φ(1).
    #[inline(always)]
    pub fn take_edges<S: Isa>(
        &mut self,
        isa: S,
        r: usize,
        edge: &Row,
        gamma: &[f64],
        stride: usize,
    ) {
        let zero = Lanes::<S>::zero(isa);
        let len = self.hi.len();
        let row = |i: usize| &gamma[i.min(r - 1) * stride..][..len];
        let mut rows = [row(0); MAX_STAGES];
        let mut factors = [zero; MAX_STAGES];
        for i in 0..MAX_STAGES {
            (rows[i], factors[i]) = (row(i), zero.number(if i < r { edge[i] } else { 0.0 }));
        }
        let [first, last] = &mut self.edges;
        let tail = &mut self.tail[..len];
        let (first, last) = (&mut first[..len], &mut last[..len]);
        let highest = [row(r), row(r.max(2) - 2)];
        in_fours(
            len,
            #[inline(always)]
            |part| {
                let mut parts = [
                    factors[0] * part.read(zero, rows[0]),
                    factors[1] * part.read(zero, rows[1]),
                ];
                for i in 2..MAX_STAGES {
                    parts[i % 2] = factors[i].mul_add(part.read(zero, rows[i]), parts[i % 2]);
                }
                part.write(parts[0] - parts[1], first);
                part.write(parts[0] + parts[1], last);
                part.write(
                    part.read(zero, highest[0]).abs() + part.read(zero, highest[1]).abs(),
                    tail,
                );
            },
        );
    }

    /// The same, compiled once for any r.
    #[inline(never)]
    pub fn take_any_edges(&mut self, layout: Layout, edge: &Row, gamma: &[f64]) {
        dispatch!(layout.cpu, isa => self.take_edges(isa, layout.r, edge, gamma, layout.stride));
    }

    /// Reads the attempt, whose slope and gradient have been written, and writes its scales.
    /// `sizes` are |h|, the sway, and the rounding level of f.
    #[inline(always)]
    pub fn read<S: Isa, G>(
        &mut self,
        isa: S,
        course: &Course<W, G>,
        aim: &Aim,
        sizes: [f64; 3],
    ) -> Reading {
        let zero = Lanes::<S>::zero(isa);
        let len = self.hi.len();
        let number = |value| zero.number(value);
        let [size, sway, epsilon] = sizes;
        let birth_floor = if course.plan.has_unborn {
            self.mark_unborn(isa, course, aim)
        } else {
            0.0
        };
        let mut found = Reading {
            error: zero,
            defect: zero,
            steepest: zero,
            squares: zero,
            hidden: zero,
            misses: [zero; 2],
        };
        let [hi, end, rest, gradient, tail] =
            [&self.hi, &self.end, &self.rest, &self.gradient, &self.tail]
                .map(|values| &values[..len]);
        let slopes = [&course.slope[..len], &self.slope[..len]];
        let edges = [&self.edges[0][..len], &self.edges[1][..len]];
        let (noise, unborn) = (&course.noise[..len], &self.unborn[..len]);
        let scales = &mut self.scales[..len];
        let has_unborn = course.plan.has_unborn;
        let halves = aim.r.div_ceil(2);
        let mut largest = zero;
        in_fours(
            len,
            #[inline(always)]
            |part| largest = larger(largest, part.read(zero, end).abs()),
        );
        let floor = number(aim.floor_beside(most(largest)) + f64::TINY);
        in_fours(
            len,
            #[inline(always)]
            |part| {
                let read = |values| part.read(zero, values);
                let (y0, y1) = (read(hi).abs(), read(end).abs());
                let (f0, f1) = (read(slopes[0]), read(slopes[1]));
                let slopes = f0.abs() + f1.abs();
                let mut floor = floor;
                if has_unborn {
                    floor = floor + read(unborn) * number(birth_floor);
                }
                let scale = (larger(y0, y1) + number(sway) * slopes) + floor;
                part.write(scale, scales);

                let misses = [(f0 - read(edges[0])).abs(), (f1 - read(edges[1])).abs()];
                let noise = number(16.0) * read(noise) + number(ROUNDING * epsilon) * slopes;
                let miss = larger(misses[0] + misses[1] - noise, zero);
                let weight = number(1.0) / scale;
                let defect = number(size) * miss * weight;
                let error = defect * error_share(miss, read(tail), slopes, halves);
                let pull = scale * read(gradient);
                found = Reading {
                    error: larger(found.error, error),
                    defect: larger(found.defect, defect),
                    steepest: larger(found.steepest, pull.abs()),
                    squares: found.squares + pull * pull,
                    // No maximum can drop a NaN here.
                    hidden: found.hidden + read(gradient) * read(rest) + zero * (slopes + y1),
                    misses: [
                        found.misses[0] + weight * misses[0],
                        found.misses[1] + weight * misses[1],
                    ],
                };
            },
        );
        let sums = Lanes::totals([
            found.squares,
            found.hidden,
            found.misses[0],
            found.misses[1],
        ])
        .lanes();
        let is_finite = sums[1].is_finite();
        Reading {
            error: if is_finite {
                most(found.error)
            } else {
                f64::INFINITY
            },
            defect: if is_finite {
                most(found.defect)
            } else {
                f64::INFINITY
            },
            steepest: most(found.steepest),
            squares: sums[0],
            hidden: sums[1],
            misses: [sums[2], sums[3]],
        }
    }
}

/// The error over the defect, where u' has this `miss` of the `slopes`, and r is about twice `halves`.
#[inline(always)]
pub fn error_share<V: Lanewise>(miss: V, tail: V, slopes: V, halves: usize) -> V {
    let tiny = miss.number(f64::TINY);
    let decay = miss / (miss.number(TAIL_SHARE) * tail + tiny + miss);
    let square = decay * decay;
    let share = match halves {
        4 => square * square,
        3 => square * decay,
        2 => square,
        _ => decay,
    };
    larger(share, miss / (slopes + tiny + miss))
}

#[inline(always)]
pub(super) fn most(vector: impl Packed) -> f64 {
    let [a, b, c, d] = vector.lanes();
    larger(larger(a, c), larger(b, d))
}
