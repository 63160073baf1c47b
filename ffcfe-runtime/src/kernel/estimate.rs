//! The estimate of an attempt's error, and the commit that makes its end the state.
//!
//! u is the step's polynomial. Its defect d = |f(u) − u'|, summed over the two ends, measures what the space has
//! missed of f. The method's error is the integral of that against what it misses of the linearised flow, so it goes
//! as the square: h d²/|f|, with |f| summed likewise. For y' = λy that is 2(2r + 1) times the true error. It is too
//! little where a small rough part of f hides behind a large smooth one. There the decay from the last two
//! coefficients to d is carried on to degree 2r.
//!
//! Each component's error is divided by its *scale*, its size over the step, and the largest counts.

use super::vectors::{Attempt, Parts, Vectors};
use crate::basics::Workspace;
use crate::basics::constants::{DENSE_SHARE, NEAR_SHARE, ROUGH_DECAY, ROUGH_SHARE, TAIL_SHARE};
use crate::contract::{MAX_STAGES, Row};
use crate::control::Tolerances;
use crate::number::{
    Arr, Cpu, HiLo, Isa, Lanes, Lanewise, Len, N, Packed, Real, Ring, Value, dispatch, larger,
};
use crate::rows::{Layout, copy_packed, in_fours};
use crate::sweeps::general::Equations;
use crate::system::Field;

/// The end of an attempt.
pub struct EndPoint<'a> {
    pub t: f64,
    /// |h|.
    pub size: f64,
    /// A component's scale is the larger of its two ends, plus what its slopes at both add in this
    /// time. So one that passes through zero still has a scale.
    pub slope_time: f64,
    pub tolerances: &'a Tolerances,
    /// Whether the attempt is of a fitted step.
    pub is_fitted: bool,
}

/// What the defect tells of an attempt. Errors are the largest over the components, relative to their scales.
#[derive(Clone, Copy)]
pub struct ErrorEstimate {
    /// The error, if the step is polynomial. This and the next are infinite if f or the state is not finite.
    pub error: f64,
    /// h d, less what noise and rounding explain.
    pub defect: f64,
    /// The same among the components whose coefficients do not decay, as at a jump.
    pub rough_defect: f64,
    /// The sum of the components' relative defects at the start, and at the end.
    pub end_defects: [f64; 2],
    /// Whether an error that was measured in an earlier fitted step would be near the tolerance now. That happens
    /// when a component passes through zero.
    pub exposes_error: bool,
    /// H at the high part of the end, if it is conserved, and what the low part adds.
    pub energy: Option<f64>,
    pub low_energy: f64,
    /// The largest scale·∂H/∂y, and the sum of the squares of all.
    pub steepest: f64,
    pub squares: f64,
}

impl ErrorEstimate {
    /// The error of a polynomial step, and whether it is *rough*: it then does not fall with the order of the method.
    /// The step has a kink, or something in it `is_suspect`, or neither.
    #[inline]
    pub fn polynomial_error(
        &self,
        has_kink: bool,
        is_suspect: bool,
        tolerances: &Tolerances,
    ) -> (f64, bool) {
        let rough = match (has_kink, is_suspect) {
            // What a kink leaves may hide behind the smooth part of f.
            (true, _) => ROUGH_SHARE * self.defect,
            (false, true) => ROUGH_SHARE * self.rough_defect,
            // Among many components, one often has a small tail by chance.
            (false, false) => 0.0,
        };
        let smooth = if tolerances.is_dense {
            DENSE_SHARE * self.defect
        } else {
            self.error
        };
        (larger(rough, smooth), rough > smooth)
    }
}

#[inline(always)]
pub fn of_fixed_length<F: Field, D: Len>(
    field: &mut F,
    vectors: &mut Vectors<'_>,
    cpu: Cpu,
    end: &EndPoint<'_>,
) -> ErrorEstimate {
    dispatch!(cpu, isa => {
        let mut parts = vectors.parts_of::<D>();
        let [mut slope, mut gradient] = [Arr::<D, f64>::default(); 2];
        // Inlined side by side, f and H share their work.
        field.at_point::<D>(end.t, parts.attempt.hi, &mut slope);
        let energy = field.invariant(parts.attempt.hi, &slope, &mut gradient);
        copy_packed(isa, &slope, parts.attempt.slope);
        copy_packed(isa, &gradient, parts.attempt.gradient);
        from_defect(isa, &mut parts, end, energy)
    })
}

pub fn of_any_length(
    system: &mut dyn Equations,
    vectors: &mut Vectors<'_>,
    (layout, workspace): (&Layout, &mut Workspace),
    end: &EndPoint<'_>,
) -> ErrorEstimate {
    let mut parts = vectors.parts();
    let Attempt {
        hi,
        slope,
        gradient,
        ..
    } = &mut parts.attempt;
    let energy = workspace
        .lend(|scratch| system.slope_and_energy(*layout, (end.t, hi), [slope, gradient], scratch));
    dispatch!(layout.cpu, isa => from_defect(isa, &mut parts, end, energy))
}

/// The estimate of an attempt whose slope and gradient have been written. It writes the attempt's scales.
#[inline(always)]
fn from_defect<S: Isa>(
    isa: S,
    parts: &mut Parts<'_>,
    end: &EndPoint<'_>,
    energy: Option<f64>,
) -> ErrorEstimate {
    let (zero, len, tolerances) = (Lanes::<S>::zero(isa), parts.state.hi.len(), end.tolerances);
    let number = |value| zero.number(value);
    let (size, slope_time) = (end.size, end.slope_time);
    let Parts {
        state,
        history,
        attempt,
    } = parts;
    let ends = [&state.hi[..len], &attempt.hi[..len]];
    let slopes = [&history.slope[..len], &attempt.slope[..len]];
    let edges = [&attempt.edges[0][..len], &attempt.edges[1][..len]];
    let (lo, gradient, tail) = (
        &attempt.lo[..len],
        &attempt.gradient[..len],
        &attempt.tail[..len],
    );
    let floors = &attempt.floors[..len];
    let scales = &mut attempt.scales[..len];
    let halves = tolerances.r.div_ceil(2);
    let [
        mut largest,
        mut error,
        mut defect,
        mut rough,
        mut steepest,
        mut squares,
        mut low_energy,
    ] = [zero; 7];
    let mut end_defects = [zero; 2];
    in_fours(
        len,
        #[inline(always)]
        |part| largest = larger(largest, part.read(zero, ends[1]).abs()),
    );
    let least = number(tolerances.least_size(largest.largest_lane()));
    in_fours(
        len,
        #[inline(always)]
        |part| {
            let read = |values| part.read(zero, values);
            let (y0, y1) = (read(ends[0]).abs(), read(ends[1]).abs());
            let (f0, f1) = (read(slopes[0]), read(slopes[1]));
            let slopes = f0.abs() + f1.abs();
            let (floor, size_over_step) =
                (read(floors), larger(y0, y1) + number(slope_time) * slopes);
            let scale = tolerances.scale(size_over_step + least, floor);
            part.write(scale, scales);

            let d = [(f0 - read(edges[0])).abs(), (f1 - read(edges[1])).abs()];
            let noise = tolerances.noise(size, slopes, floor);
            let both = larger(number(size) * (d[0] + d[1]) - noise, zero);
            let weight = number(1.0) / scale;
            let relative = both * weight;
            let (share, is_rough) = error_share(
                both,
                number(size) * read(tail),
                number(size) * slopes,
                halves,
            );
            error = larger(error, relative * share);
            rough = larger(rough, relative.or_else(is_rough, zero));
            defect = larger(defect, relative);
            end_defects = [
                end_defects[0] + weight * d[0],
                end_defects[1] + weight * d[1],
            ];

            let scaled_gradient = scale * read(gradient);
            steepest = larger(steepest, scaled_gradient.abs());
            squares = squares + scaled_gradient * scaled_gradient;
            // This sum is NaN if f or the state is not finite. A maximum could drop that.
            low_energy = low_energy + read(gradient) * read(lo) + zero * (slopes + y1);
        },
    );
    let [squares, low_energy, first, last] =
        Lanes::totals([squares, low_energy, end_defects[0], end_defects[1]]).lanes();
    let is_finite = low_energy.is_finite();
    let is_exposed = |found, (error, scale): (&f64, &f64)| {
        found | (*error > NEAR_SHARE * tolerances.error * scale)
    };
    ErrorEstimate {
        error: if is_finite {
            error.largest_lane()
        } else {
            f64::INFINITY
        },
        defect: if is_finite {
            defect.largest_lane()
        } else {
            f64::INFINITY
        },
        rough_defect: rough.largest_lane(),
        end_defects: [first, last],
        exposes_error: end.is_fitted && history.errors.iter().zip(&*scales).fold(false, is_exposed),
        energy,
        low_energy,
        steepest: steepest.largest_lane(),
        squares,
    }
}

/// The error over h d, for a `defect` beside these `slopes` and this `tail`. r is about twice `halves`.
/// Also whether f is rough.
#[inline(always)]
pub fn error_share<V: Lanewise>(defect: V, tail: V, slopes: V, halves: usize) -> (V, V::Mask) {
    let tiny = defect.number(f64::TINY);
    let decay = defect / (defect.number(TAIL_SHARE) * tail + tiny + defect);
    let square = decay * decay;
    let share = match halves {
        4 => square * square,
        3 => square * decay,
        2 => square,
        _ => decay,
    };
    let is_rough = decay.number(ROUGH_DECAY).below(decay);
    (larger(share, defect / (slopes + tiny + defect)), is_rough)
}

/// Writes the edges and the tail from r rows of γ. `edge` is φ(1).
#[inline(always)]
pub fn take_edges<S: Isa>(
    isa: S,
    attempt: &mut Attempt<'_>,
    (r, edge): (usize, &Row),
    gamma: &[f64],
    stride: usize,
) {
    let zero = Lanes::<S>::zero(isa);
    let len = attempt.hi.len();
    let row = |i: usize| &gamma[i.min(r - 1) * stride..][..len];
    let mut rows = [row(0); MAX_STAGES];
    let mut factors = [zero; MAX_STAGES];
    for i in 0..MAX_STAGES {
        (rows[i], factors[i]) = (row(i), zero.number(if i < r { edge[i] } else { 0.0 }));
    }
    let [first, last] = &mut attempt.edges;
    let tail = &mut attempt.tail[..len];
    let (first, last) = (&mut first[..len], &mut last[..len]);
    let highest = [row(r - 1), row(r.max(2) - 2)];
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

/// The same, compiled once for any length and r.
pub fn take_any_edges(attempt: &mut Attempt<'_>, layout: Layout, edge: &Row, gamma: &[f64]) {
    dispatch!(layout.cpu, isa => take_edges(isa, attempt, (layout.r, edge), gamma, layout.stride));
}

impl Parts<'_> {
    /// That of one component, summed over both ends.
    fn defect(&self, at: usize) -> f64 {
        let Self {
            history, attempt, ..
        } = self;
        (history.slope[at] - attempt.edges[0][at]).abs()
            + (attempt.slope[at] - attempt.edges[1][at]).abs()
    }

    /// The component with the largest relative defect, and that defect.
    pub fn roughest(&self) -> (usize, f64) {
        let relative = |&at: &usize| self.defect(at) / self.attempt.scales[at];
        let at = (0..self.attempt.hi.len()).max_by(|a, b| relative(a).total_cmp(&relative(b)));
        at.map_or((0, 0.0), |at| (at, self.defect(at)))
    }
}

impl Attempt<'_> {
    /// Takes a `multiple` of scale²·∇H off the end.
    #[inline(always)]
    pub fn correct(&mut self, multiple: f64) {
        for ((lo, scale), gradient) in self.lo.iter_mut().zip(&*self.scales).zip(&*self.gradient) {
            *lo -= multiple * (scale * gradient) * scale;
        }
    }
}

/// See [`StepKernel::commit`](super::StepKernel::commit).
pub fn commit<D: Len>(vectors: &mut Vectors<'_>, cpu: Cpu, multiple: f64, largest: f64) -> bool {
    dispatch!(cpu, _isa => {
        let Parts { mut state, history, mut attempt } = vectors.parts_of::<D>();
        attempt.correct(multiple);
        let has_moved = state.commit(true, largest, |at| HiLo::new(attempt.hi[at], attempt.lo[at]));
        if has_moved {
            history.slope.copy_from_slice(attempt.slope);
            history.scales.copy_from_slice(attempt.scales);
        }
        has_moved
    })
}

pub fn commit_any_length(vectors: &mut Vectors<'_>, cpu: Cpu, multiple: f64, largest: f64) -> bool {
    commit::<N<0>>(vectors, cpu, multiple, largest)
}
