//! A system's side of the general sweep.

use core::ops::Range;

use crate::basics::Stats;
use crate::rows::Layout;
use crate::sweeps::FASTEST_PLAIN;
use crate::tables::View;

/// One step's problem.
pub struct Frame<'a> {
    pub t: f64,
    pub h: f64,
    pub tables: View<'a>,
    pub layout: Layout,
    /// The state at the start.
    pub hi: &'a mut [f64],
    pub lo: &'a mut [f64],
}

impl Frame<'_> {
    pub fn middle_time(&self) -> f64 {
        self.t + self.h / 2.0
    }

    /// Writes `share`·(y₁ − y₀) plus the state's low part, over `span`.
    pub fn increment(&self, share: f64, gamma: &[f64], out: &mut [f64], span: Range<usize>) {
        let out = &mut out[span.clone()];
        out.fill(0.0);
        for (row, end) in gamma
            .chunks_exact(self.layout.stride)
            .zip(self.tables.modal.end)
            .step_by(2)
        {
            out.iter_mut()
                .zip(&row[span.clone()])
                .for_each(|(sum, gamma)| *sum += end * gamma);
        }
        for (out, lo) in out.iter_mut().zip(&self.lo[span]) {
            *out = share * self.h * *out + lo;
        }
    }

    /// Writes (y₀ + y₁)/2 over `span`.
    pub fn middle(&self, gamma: &[f64], out: &mut [f64], span: Range<usize>) {
        self.increment(0.5, gamma, out, span.clone());
        for (out, hi) in out[span.clone()].iter_mut().zip(&self.hi[span]) {
            *out += hi;
        }
    }
}

/// Which M is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The system's own: its linear part, or the identity.
    Standing,
    /// The Jacobian that was factorised last.
    Newton,
}

/// The equations of a step. `room` is the system's own, and holds what it left there.
pub trait Equations {
    /// The length of `room`.
    fn room(&self, _r: usize) -> usize {
        0
    }
    /// The components that are iterated; [`Self::complete`] derives the others.
    fn unknowns(&self) -> Range<usize>;
    /// Makes the rest of `gamma` agree with the unknowns, and writes the matching `middle`.
    fn complete(&mut self, frame: &Frame<'_>, gamma: &mut [f64], middle: &mut [f64]) {
        frame.middle(gamma, middle, 0..frame.hi.len());
    }
    /// Writes ∫φᵢ f(u) − γᵢ for the unknowns.
    fn residual(
        &mut self,
        frame: &Frame<'_>,
        middle: &[f64],
        gamma: &[f64],
        out: &mut [f64],
        room: &mut [f64],
    );
    /// Factorises M at the time `t` and the state `y`. False if the system is too large for that.
    fn linearise(
        &mut self,
        frame: &Frame<'_>,
        t: f64,
        y: &[f64],
        room: &mut [f64],
        stats: &mut Stats,
    ) -> bool;
    /// Applies M⁻¹.
    fn precondition(
        &mut self,
        frame: &Frame<'_>,
        which: Preconditioner,
        residual: &mut [f64],
        room: &mut [f64],
    );
    /// The next step has other tables than the last.
    fn forget_tables(&mut self);
    /// The smallest θ that is believed.
    fn fastest(&self) -> f64 {
        FASTEST_PLAIN
    }
    /// Raises the scales of components that share their rounding errors.
    fn pool(&self, _scales: &mut [f64]) {}
    /// The size that rounding in the arguments of f lends to a component, from the last Jacobian.
    fn borrowed_scale(&self, _component: usize, _scales: &[f64], _room: &[f64]) -> f64 {
        0.0
    }
}
