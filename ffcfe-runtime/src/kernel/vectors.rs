//! A trajectory's vectors.
//!
//! They lie end to end in a few slices, so that the integrator needs no type for their length. A kernel
//! cuts them up with a constant length, and then reaches each at a constant offset.

use super::state::StateParts;
use crate::basics::carve;
use crate::basics::pieces::Columns;
use crate::number::{Len, N};
use crate::tables::legendre::NODES;

/// The vectors in each slice.
pub const STATE_VECTORS: usize = 3;
pub const HISTORY_VECTORS: usize = 5 + NODES;
pub const ATTEMPT_VECTORS: usize = STATE_VECTORS + 7;

pub struct Vectors<'a> {
    /// The length of the state.
    pub len: usize,
    pub state: &'a mut [f64],
    /// A fixed step on a state of run-time length needs neither of these two, and has them empty.
    pub history: &'a mut [f64],
    pub attempt: &'a mut [f64],
    /// The unknowns of the last fitted step: r rows of γ, or the forces of a presolved sweep.
    pub gamma: &'a mut [f64],
    pub forces: &'a mut [f64],
    /// The state at which Newton's Jacobian was taken.
    pub anchor: &'a mut [f64],
}

/// What an adaptive trajectory carries from one step to the next.
pub struct History<'a> {
    /// f at the state, or at the end that was projected to give it.
    pub slope: &'a mut [f64],
    /// Each component's scale: its size over the last step.
    pub scales: &'a mut [f64],
    /// The rounding error of f, where it matters.
    pub rounding: &'a mut [f64],
    /// The largest error that was measured in a fitted step with the present tables.
    pub errors: &'a mut [f64],
    /// The size that a longer, rejected attempt has found it about to reach.
    pub ahead: &'a mut [f64],
    /// The γ of the last polynomial attempt, in eight rows.
    pub legendre: &'a mut [f64],
}

/// What is worked out for one attempt at an adaptive step.
pub struct Attempt<'a> {
    /// The state at its end, as a sum.
    pub hi: &'a mut [f64],
    pub lo: &'a mut [f64],
    /// f and ∇H there.
    pub slope: &'a mut [f64],
    pub gradient: &'a mut [f64],
    /// u' at both ends.
    pub edges: [&'a mut [f64]; 2],
    /// The size of the last two coefficients of u'.
    pub tail: &'a mut [f64],
    /// As in the [`History`], if the attempt is accepted.
    pub scales: &'a mut [f64],
    /// The error that is allowed in each component, whatever the tolerance.
    pub floors: &'a mut [f64],
}

pub struct Parts<'a> {
    pub state: StateParts<&'a mut [f64]>,
    pub history: History<'a>,
    pub attempt: Attempt<'a>,
}

/// Neither half has γ.
impl Columns for Parts<'_> {
    fn split_at(mut self, column: usize) -> (Self, Self) {
        let Self {
            state,
            history,
            attempt,
        } = &mut self;
        let first = Self {
            state: StateParts {
                hi: carve(&mut state.hi, column),
                lo: carve(&mut state.lo, column),
                start: carve(&mut state.start, column),
            },
            history: History {
                slope: carve(&mut history.slope, column),
                scales: carve(&mut history.scales, column),
                rounding: carve(&mut history.rounding, column),
                errors: carve(&mut history.errors, column),
                ahead: carve(&mut history.ahead, column),
                legendre: &mut [],
            },
            attempt: Attempt {
                hi: carve(&mut attempt.hi, column),
                lo: carve(&mut attempt.lo, column),
                slope: carve(&mut attempt.slope, column),
                gradient: carve(&mut attempt.gradient, column),
                edges: attempt.edges.each_mut().map(|edge| carve(edge, column)),
                tail: carve(&mut attempt.tail, column),
                scales: carve(&mut attempt.scales, column),
                floors: carve(&mut attempt.floors, column),
            },
        };
        history.legendre = &mut [];
        (first, self)
    }
}

impl Vectors<'_> {
    /// `D` is the length of the state, or 0 if that is set at run time.
    #[inline(always)]
    pub fn parts_of<D: Len>(&mut self) -> Parts<'_> {
        let len = if D::N > 0 { D::N } else { self.len };
        let mut all = &mut self.history[..];
        if D::N > 0 {
            all = &mut all[..HISTORY_VECTORS * len];
        }
        let history = History {
            slope: carve(&mut all, len),
            scales: carve(&mut all, len),
            rounding: carve(&mut all, len),
            errors: carve(&mut all, len),
            ahead: carve(&mut all, len),
            legendre: all,
        };
        let mut all = &mut self.attempt[..ATTEMPT_VECTORS * len];
        let end = StateParts::within(carve(&mut all, STATE_VECTORS * len), len);
        let attempt = Attempt {
            hi: end.hi,
            lo: end.lo,
            slope: carve(&mut all, len),
            gradient: carve(&mut all, len),
            edges: [carve(&mut all, len), carve(&mut all, len)],
            tail: carve(&mut all, len),
            scales: carve(&mut all, len),
            floors: all,
        };
        Parts {
            state: StateParts::within(self.state, len),
            history,
            attempt,
        }
    }

    pub fn parts(&mut self) -> Parts<'_> {
        self.parts_of::<N<0>>()
    }

    #[inline]
    pub fn state(&mut self) -> StateParts<&mut [f64]> {
        StateParts::within(self.state, self.len)
    }

    /// The state's high part.
    #[inline]
    pub fn y(&self) -> &[f64] {
        &self.state[..self.len]
    }

    /// The state before the last step.
    pub fn start(&self) -> &[f64] {
        &self.state[2 * self.len..]
    }

    /// See [`History::legendre`].
    pub fn legendre(&self) -> &[f64] {
        &self.history[(HISTORY_VECTORS - NODES) * self.len..]
    }

    #[inline]
    pub fn reborrow(&mut self) -> Vectors<'_> {
        Vectors {
            len: self.len,
            state: self.state,
            history: self.history,
            attempt: self.attempt,
            gamma: self.gamma,
            forces: self.forces,
            anchor: self.anchor,
        }
    }

    /// The same with a copy of the state, which lies at the attempt's end. A step on it is an attempt.
    #[inline]
    pub fn on_copy(&mut self) -> Vectors<'_> {
        let mut copy = self.reborrow();
        let state = carve(&mut copy.attempt, copy.state.len());
        state.copy_from_slice(copy.state);
        Vectors { state, ..copy }
    }
}
