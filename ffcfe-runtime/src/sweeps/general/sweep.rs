//! The arrays of the general sweep, and its passes over them.

use super::{Equations, Frame, Preconditioner};
use crate::basics::{carve, convert};
use crate::contract::Row;
use crate::number::{HiLo, Lanewise, Packed, Real, Value};
use crate::rows::{Layout, over_columns};
use crate::sweeps::{Propose, Round, Sweep, weight};
use crate::tables::View;

/// The sweep.
pub struct General<'a> {
    pub(super) equations: &'a mut dyn Equations,
    pub frame: Frame<'a>,
    pub preconditioner: Preconditioner,
    /// The order of the guess.
    pub order: usize,
    /// Whether `last` is the γ of the step before.
    pub is_warm: bool,
    /// Newton's last residual, relative to the components' sizes.
    pub misfit: f64,
    last: &'a mut [f64],
    /// Whether the frame still holds it.
    has_last: bool,
    pub(super) weights: &'a mut [f64],
}

impl<'a> General<'a> {
    /// The numbers that [`Self::new`] carves up.
    pub fn room(equations: &dyn Equations, layout: Layout) -> usize {
        2 * layout.len() + 4 * layout.stride + equations.room(layout)
    }

    /// Steps of size `h`, which leave their γ in `last`.
    pub fn new(
        equations: &'a mut dyn Equations,
        step: (View<'a>, f64),
        layout: Layout,
        last: &'a mut [f64],
        mut room: &'a mut [f64],
    ) -> Self {
        let len = equations.unknowns().end;
        let weights = &mut carve(&mut room, layout.stride)[..len];
        Self {
            equations,
            frame: Frame::new(step, layout, len, room),
            preconditioner: Preconditioner::LinearPart,
            order: 0,
            is_warm: false,
            misfit: 0.0,
            last,
            has_last: false,
            weights,
        }
    }

    /// Starts again from a constant u.
    pub fn restart(&mut self) {
        self.frame.gamma.fill(0.0);
        self.frame.middle.copy_from_slice(self.frame.hi);
        self.oscillate();
    }

    /// On a long step, replaces a guess of zero by the linear motion.
    fn oscillate(&mut self) {
        let frame = &mut self.frame;
        let equations = &mut *self.equations;
        if frame.tables.modal.is_grid() && equations.linear_integrals(frame) {
            equations.precondition(frame, Preconditioner::LinearPart);
            frame.gamma.copy_from_slice(frame.residual);
            equations.complete(frame);
        }
    }

    /// Factorises the Jacobian at the time `t` and the state `y`, if the system is not too large.
    pub fn linearise(&mut self, t: f64, y: &[f64]) -> bool {
        let is_done = self.equations.linearise(&mut self.frame, t, y);
        self.frame.work.factorisations += u64::from(is_done);
        is_done
    }

    /// Visits the weight and the γ of at `most` so many unknowns of the step that ended at `y`.
    pub fn sample_last<N: Real>(&mut self, y: &[N], most: usize, visit: &mut dyn FnMut(f64, Row)) {
        convert(y, self.frame.hi);
        self.frame.gamma.copy_from_slice(self.last);
        self.frame.residual.fill(0.0);
        self.weigh();
        let unknowns = self.equations.unknowns();
        // An odd stride meets both kinds of site in a chain that alternates.
        for at in unknowns.clone().step_by(unknowns.len().div_ceil(most) | 1) {
            visit(
                self.weights[at],
                self.frame.layout.column(self.frame.gamma, at),
            );
        }
    }

    /// What rounding does to H at the start of the step, in units of rounding.
    pub fn energy_error(&self) -> f64 {
        self.equations.invariant_error(self.frame.hi)
    }

    /// Writes the residual ∫φᵢ f(u) − γᵢ.
    pub(super) fn evaluate(&mut self) {
        let frame = &mut self.frame;
        let unknowns = self.equations.unknowns();
        for first in (0..frame.layout.len()).step_by(frame.layout.stride) {
            let row = first + unknowns.start..first + unknowns.end;
            for (out, gamma) in frame.residual[row.clone()]
                .iter_mut()
                .zip(&frame.gamma[row])
            {
                *out = -gamma;
            }
        }
        self.equations.add_integrals(frame);
        frame.work.sweeps += 1;
        frame.work.evaluations += frame.tables.nodes() as u64;
    }

    /// Writes each unknown's size over the step into `weights`.
    pub(super) fn measure_scales(&mut self) {
        let frame = &mut self.frame;
        let scales = &mut *self.weights;
        over_columns!(
            frame.layout,
            self.equations.unknowns(),
            |R, zero, columns| {
                let gamma = frame.layout.rows::<R>(frame.gamma, R);
                let change = frame.layout.rows::<R>(frame.residual, R);
                let h = zero.number(frame.h.abs());
                let hi = &*frame.hi;
                for at in columns {
                    let mut size = zero;
                    for i in 0..R {
                        size = size + (zero.read(gamma[i], at) + zero.read(change[i], at)).abs();
                    }
                    (zero.read(hi, at).abs() + h * size).write(scales, at);
                }
            }
        );
        self.equations.pool(self.weights);
    }

    pub(super) fn weigh(&mut self) {
        self.measure_scales();
        for scale in &mut self.weights[self.equations.unknowns()] {
            *scale = weight::<f64>(self.frame.h, *scale);
        }
    }

    pub(super) fn residual_size(&self) -> f64 {
        let size = |at| self.frame.layout.column_size(self.frame.residual, at) * self.weights[at];
        self.equations.unknowns().map(size).fold(0.0, f64::max)
    }
}

impl Sweep for General<'_> {
    type Size = f64;

    fn fastest(&self) -> f64 {
        self.equations.fastest()
    }

    fn zero(&self) -> f64 {
        0.0
    }

    fn sweep(&mut self, round: Round<bool>) -> f64 {
        if round.is_first {
            self.equations.complete(&mut self.frame);
        }
        self.evaluate();
        if self.preconditioner == Preconditioner::Newton && !round.is_first {
            self.misfit = self.residual_size();
        }
        self.equations
            .precondition(&mut self.frame, self.preconditioner);
        if round.unsettled {
            self.weigh();
        }
        let frame = &mut self.frame;
        let unknowns = self.equations.unknowns();
        let delta =
            (frame.layout).add_and_measure([frame.gamma, frame.residual], self.weights, unknowns);
        self.equations.complete(frame);
        delta
    }
}

impl<N: Real> Propose<N> for General<'_> {
    type Time = f64;
    const MAY_GUARD: bool = true;

    fn guess(&mut self, t: f64, y: HiLo<&[N]>) {
        let frame = &mut self.frame;
        frame.t = t;
        convert(y.hi, frame.hi);
        convert(y.lo, frame.lo);
        let guess = frame
            .tables
            .modal
            .guess(if self.is_warm { self.order } else { 0 });
        if !self.has_last {
            frame.gamma.copy_from_slice(self.last);
        }
        frame
            .layout
            .mix(&guess, frame.gamma, self.equations.unknowns());
        if !self.is_warm || self.order == 0 {
            self.oscillate();
        }
    }

    fn conclude(&mut self) {
        self.frame.rise(1.0);
    }

    #[inline(always)]
    fn proposed(&self, at: usize) -> HiLo<N> {
        HiLo::new(
            N::from_f64(self.frame.hi[at]),
            N::from_f64(self.frame.middle[at]),
        )
    }

    fn terms(&mut self, is_end: bool) -> [f64; 2] {
        let frame = &mut self.frame;
        let y = &mut frame.residual[..frame.hi.len()];
        for (y, (hi, rise)) in y.iter_mut().zip(frame.hi.iter().zip(&*frame.middle)) {
            *y = if is_end { hi + rise } else { *hi };
        }
        self.equations.terms(frame.layout, y, frame.room)
    }

    fn keep(&mut self, moved: bool) {
        if moved {
            self.last.copy_from_slice(self.frame.gamma);
            self.is_warm = true;
            self.has_last = true;
        }
    }
}
