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
use crate::basics::constants::{
    DENSE_SHARE, NEAR_SHARE, ROUGH_DECAY, ROUGH_SHARE, TAIL_SHARE, TARGET_SHARE,
};
use crate::basics::pieces::Pieces;
use crate::contract::{MAX_STAGES, Row};
use crate::control::Tolerances;
use crate::number::{
    Arr, Cpu, Floats, HiLo, Lanes, Lanewise, Len, N, Narrow, Packed, Real, Register, dispatch,
    dispatch_widest, each_lane, larger, widest,
};
use crate::rows::{Layout, copy_packed, in_vectors};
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
    /// Whether a rough f may be what limits the size.
    #[inline]
    pub fn is_held_back(&self, tolerances: &Tolerances) -> bool {
        ROUGH_SHARE * self.rough_defect > TARGET_SHARE * tolerances.error
    }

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
        let zero = Lanes::zero(isa);
        let largest = largest_of(zero, parts.attempt.hi);
        let defects = defects_of(zero, &mut parts, end, largest);
        parts.estimate(defects, end, energy)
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
    let largest = dispatch_widest!(layout.cpu, isa => largest_of(widest(isa), hi));
    let defects = Pieces::new(layout.cpu, hi.len()).reduce(
        parts,
        |_, mut parts| dispatch_widest!(layout.cpu, isa => defects_of(widest(isa), &mut parts, end, largest)),
        Defects::merged,
    );
    vectors.parts().estimate(defects, end, energy)
}

#[inline(always)]
fn largest_of<V: Packed>(zero: V, values: &[f64]) -> f64 {
    let mut largest = zero;
    in_vectors(
        zero,
        values.len(),
        #[inline(always)]
        |part| largest = larger(largest, part.read(values).abs()),
    );
    largest.largest_lane()
}

/// Those of an attempt whose slope and gradient have been written, and whose end has this `largest` component. It
/// writes the attempt's scales.
#[inline(always)]
fn defects_of<X: Floats>(
    zero: Register<X>,
    parts: &mut Parts<'_>,
    end: &EndPoint<'_>,
    largest: f64,
) -> Defects<f64> {
    let (len, tolerances) = (parts.state.hi.len(), end.tolerances);
    let number = |value| zero.number(value);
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
    let sizes = [
        number(end.size),
        number(end.slope_time),
        number(tolerances.least_size(largest)),
    ];
    let mut defects = Defects::new(zero);
    in_vectors(
        zero,
        len,
        #[inline(always)]
        |part| {
            let component = Component {
                ends: part.column(&ends),
                slopes: part.column(&slopes),
                edges: part.column(&edges),
                tail: part.read(tail),
                floor: part.read(floors),
                gradient: part.read(gradient),
                lo: part.read(lo),
            };
            part.write(defects.add(&component, sizes, tolerances), scales);
        },
    );
    let Defects {
        squares,
        low_energy,
        ends: [first, last],
        ..
    } = defects;
    let sums = [squares, low_energy, first, last];
    let [squares, low_energy, first, last] =
        Lanes::totals(each_lane(sums, Register::folded)).lanes();
    Defects {
        squares,
        low_energy,
        ends: [first, last],
        ..defects.map(|all| all.largest_lane())
    }
}

/// One component of an attempt, or one on each lane. Pairs are for its start and its end.
pub(super) struct Component<V> {
    pub ends: [V; 2],
    pub slopes: [V; 2],
    pub edges: [V; 2],
    pub tail: V,
    pub floor: V,
    /// ∂H/∂y at the end, and the end's low part.
    pub gradient: V,
    pub lo: V,
}

/// The maxima and the sums of an [`ErrorEstimate`], over the components so far.
#[derive(Clone, Copy)]
pub(super) struct Defects<V> {
    error: V,
    defect: V,
    rough: V,
    steepest: V,
    squares: V,
    low_energy: V,
    ends: [V; 2],
}

impl<V: Copy> Defects<V> {
    #[inline(always)]
    pub fn new(zero: V) -> Self {
        Self {
            error: zero,
            defect: zero,
            rough: zero,
            steepest: zero,
            squares: zero,
            low_energy: zero,
            ends: [zero; 2],
        }
    }

    #[inline(always)]
    pub fn map<W>(&self, function: impl Fn(&V) -> W) -> Defects<W> {
        Defects {
            error: function(&self.error),
            defect: function(&self.defect),
            rough: function(&self.rough),
            steepest: function(&self.steepest),
            squares: function(&self.squares),
            low_energy: function(&self.low_energy),
            ends: [function(&self.ends[0]), function(&self.ends[1])],
        }
    }
}

impl<V: Lanewise> Defects<V> {
    /// Infinite if f or the state is not finite.
    #[inline(always)]
    pub fn error(&self) -> V {
        self.or_infinite(self.error)
    }

    #[inline(always)]
    fn or_infinite(&self, value: V) -> V {
        let infinity = value.number(f64::INFINITY);
        value.or_else(self.low_energy.abs().below(infinity), infinity)
    }

    /// Adds a `component` of a step of this `size`, and returns its scale. `least` is added to its size.
    #[inline(always)]
    pub fn add(
        &mut self,
        component: &Component<V>,
        [size, slope_time, least]: [V; 3],
        tolerances: &Tolerances,
    ) -> V {
        let Component {
            ends: [y0, y1],
            slopes: [f0, f1],
            edges,
            tail,
            floor,
            gradient,
            lo,
        } = *component;
        let (zero, slopes) = (size.number(0.0), f0.abs() + f1.abs());
        let size_over_step = larger(y0.abs(), y1.abs()) + slope_time * slopes;
        let scale = tolerances.scale(size_over_step + least, floor);

        let d = [(f0 - edges[0]).abs(), (f1 - edges[1]).abs()];
        let both = larger(
            size * (d[0] + d[1]) - tolerances.noise(size, slopes, floor),
            zero,
        );
        let weight = size.number(1.0) / scale;
        let relative = both * weight;
        let (share, is_rough) =
            error_share(both, size * tail, size * slopes, tolerances.r.div_ceil(2));
        self.error = larger(self.error, relative * share);
        self.rough = larger(self.rough, relative.or_else(is_rough, zero));
        self.defect = larger(self.defect, relative);
        self.ends = [self.ends[0] + weight * d[0], self.ends[1] + weight * d[1]];

        let scaled_gradient = scale * gradient;
        self.steepest = larger(self.steepest, scaled_gradient.abs());
        self.squares = self.squares + scaled_gradient * scaled_gradient;
        // This sum is NaN if f or the state is not finite. A maximum could drop that.
        self.low_energy = self.low_energy + gradient * lo + zero * (slopes + y1.abs());
        scale
    }
}

impl Defects<f64> {
    fn merged(self, other: Self) -> Self {
        Self {
            error: larger(self.error, other.error),
            defect: larger(self.defect, other.defect),
            rough: larger(self.rough, other.rough),
            steepest: larger(self.steepest, other.steepest),
            squares: self.squares + other.squares,
            low_energy: self.low_energy + other.low_energy,
            ends: [0, 1].map(|end| self.ends[end] + other.ends[end]),
        }
    }

    #[inline(always)]
    pub fn estimate(self, energy: Option<f64>) -> ErrorEstimate {
        ErrorEstimate {
            error: self.error(),
            defect: self.or_infinite(self.defect),
            rough_defect: self.rough,
            end_defects: self.ends,
            exposes_error: false,
            energy,
            low_energy: self.low_energy,
            steepest: self.steepest,
            squares: self.squares,
        }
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

/// u' at both ends, from its `gamma`. `edge` is φ(1).
#[inline(always)]
pub(super) fn edges_of<V: Lanewise>(gamma: &[V; MAX_STAGES], edge: &Row) -> [V; 2] {
    let mut parts = [
        gamma[0] * gamma[0].number(edge[0]),
        gamma[1] * gamma[1].number(edge[1]),
    ];
    for i in 2..MAX_STAGES {
        parts[i % 2] = gamma[i].number(edge[i]).mul_add(gamma[i], parts[i % 2]);
    }
    [parts[0] - parts[1], parts[0] + parts[1]]
}

/// Writes the edges and the tail from r rows of γ. `edge` is φ(1).
#[inline(always)]
pub fn take_edges<V: Packed>(
    zero: V,
    attempt: &mut Attempt<'_>,
    (r, edge): (usize, &Row),
    gamma: &[f64],
    stride: usize,
) {
    let len = attempt.hi.len();
    let row = |i: usize| &gamma[i.min(r - 1) * stride..][..len];
    let mut rows = [row(0); MAX_STAGES];
    let mut factors = Row::default();
    for i in 0..MAX_STAGES {
        (rows[i], factors[i]) = (row(i), if i < r { edge[i] } else { 0.0 });
    }
    let [first, last] = &mut attempt.edges;
    let tail = &mut attempt.tail[..len];
    let (first, last) = (&mut first[..len], &mut last[..len]);
    let highest = [row(r - 1), row(r.max(2) - 2)];
    in_vectors(
        zero,
        len,
        #[inline(always)]
        |part| {
            let edges = edges_of(&part.column(&rows), &factors);
            part.write(edges[0], first);
            part.write(edges[1], last);
            part.write(
                part.read(highest[0]).abs() + part.read(highest[1]).abs(),
                tail,
            );
        },
    );
}

/// The same, compiled once for any length and r.
pub fn take_any_edges(attempt: &mut Attempt<'_>, layout: Layout, edge: &Row, gamma: &[f64]) {
    dispatch_widest!(layout.cpu, isa => take_edges(widest(isa), attempt, (layout.r, edge), gamma, layout.stride));
}

impl Parts<'_> {
    #[inline(always)]
    fn estimate(
        &self,
        defects: Defects<f64>,
        end: &EndPoint<'_>,
        energy: Option<f64>,
    ) -> ErrorEstimate {
        let is_exposed = |found, (error, scale): (&f64, &f64)| {
            found | (*error > NEAR_SHARE * end.tolerances.error * scale)
        };
        let errors = self.history.errors.iter().zip(&*self.attempt.scales);
        ErrorEstimate {
            exposes_error: end.is_fitted && errors.fold(false, is_exposed),
            ..defects.estimate(energy)
        }
    }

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
