//! The arrays of the general sweep, and its passes over them.

use super::{Equations, Frame, Preconditioner};
use crate::basics::{Stats, carve, convert};
use crate::contract::Row;
use crate::number::{HiLo, Real};
use crate::rows::Layout;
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
    /// What has been done.
    pub work: Stats,
    last: &'a mut [f64],
    pub(super) gamma: &'a mut [f64],
    pub(super) residual: &'a mut [f64],
    /// (y₀ + y₁)/2; at the end, what the step adds to the state's high part.
    pub middle: &'a mut [f64],
    pub(super) weights: &'a mut [f64],
    pub(super) room: &'a mut [f64],
}

impl<'a> General<'a> {
    /// The numbers that [`Self::new`] carves up.
    pub fn room(equations: &dyn Equations, layout: Layout) -> usize {
        2 * layout.len() + 4 * layout.stride + equations.room(layout.r)
    }

    /// Steps of size `h`, which leave their γ in `last`.
    pub fn new(
        equations: &'a mut dyn Equations,
        (tables, h): (View<'a>, f64),
        layout: Layout,
        last: &'a mut [f64],
        mut room: &'a mut [f64],
    ) -> Self {
        let len = equations.unknowns().end;
        let [gamma, residual] = [(); 2].map(|()| carve(&mut room, layout.len()));
        let [hi, lo, middle, weights] =
            [(); 4].map(|()| &mut carve(&mut room, layout.stride)[..len]);
        Self {
            equations,
            frame: Frame {
                t: 0.0,
                h,
                tables,
                layout,
                hi,
                lo,
            },
            preconditioner: Preconditioner::Standing,
            order: 0,
            is_warm: false,
            misfit: 0.0,
            work: Stats::default(),
            last,
            gamma,
            residual,
            middle,
            weights,
            room,
        }
    }

    /// Starts again from a constant u.
    pub fn restart(&mut self) {
        self.gamma.fill(0.0);
        self.middle.copy_from_slice(self.frame.hi);
    }

    /// Factorises the Jacobian at the time `t` and the state `y`, if the system is not too large.
    pub fn linearise(&mut self, t: f64, y: &[f64]) -> bool {
        let is_done = (self.equations).linearise(&self.frame, t, y, self.room, &mut self.work);
        self.work.factorisations += u64::from(is_done);
        is_done
    }

    /// Visits the weight and the γ of at `most` so many unknowns of the step that ended at `y`.
    pub fn sample_last<N: Real>(&mut self, y: &[N], most: usize, visit: &mut dyn FnMut(f64, Row)) {
        convert(y, self.frame.hi);
        self.gamma.copy_from_slice(self.last);
        self.residual.fill(0.0);
        self.weigh();
        let unknowns = self.equations.unknowns();
        // An odd stride meets both kinds of site in a chain that alternates.
        for at in unknowns.clone().step_by(unknowns.len().div_ceil(most) | 1) {
            visit(self.weights[at], self.frame.layout.column(self.gamma, at));
        }
    }

    pub(super) fn complete(&mut self) {
        self.equations
            .complete(&self.frame, self.gamma, self.middle);
    }

    /// Writes the residual.
    pub(super) fn evaluate(&mut self) {
        (self.equations).residual(
            &self.frame,
            self.middle,
            self.gamma,
            self.residual,
            self.room,
        );
        self.work.sweeps += 1;
        self.work.evaluations += self.frame.tables.nodes() as u64;
    }

    /// Writes each unknown's size over the step into `weights`.
    pub(super) fn measure_scales(&mut self) {
        let (frame, unknowns) = (&self.frame, self.equations.unknowns());
        let scales = &mut self.weights[unknowns.clone()];
        scales.fill(0.0);
        for i in 0..frame.layout.r {
            let at = i * frame.layout.stride + unknowns.start;
            let iterate = self.gamma[at..].iter().zip(&self.residual[at..]);
            for (scale, (gamma, change)) in scales.iter_mut().zip(iterate) {
                *scale += (gamma + change).abs();
            }
        }
        for (scale, hi) in scales.iter_mut().zip(&frame.hi[unknowns]) {
            *scale = hi.abs() + frame.h.abs() * *scale;
        }
        self.equations.pool(self.weights);
    }

    pub(super) fn weigh(&mut self) {
        self.measure_scales();
        for scale in &mut self.weights[self.equations.unknowns()] {
            *scale = weight::<f64>(self.frame.h, *scale);
        }
    }

    pub(super) fn residual_size(&self) -> f64 {
        let size = |at| self.frame.layout.column_size(self.residual, at) * self.weights[at];
        self.equations.unknowns().map(size).fold(0.0, f64::max)
    }

    fn continue_last(&mut self) {
        if self.is_warm {
            let guess = self.frame.tables.modal.guess(self.order);
            (self.frame.layout).mix(&guess, self.last, self.gamma, self.equations.unknowns());
        } else {
            self.gamma.fill(0.0);
        }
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
            self.complete();
        }
        self.evaluate();
        if self.preconditioner == Preconditioner::Newton && !round.is_first {
            self.misfit = self.residual_size();
        }
        (self.equations).precondition(&self.frame, self.preconditioner, self.residual, self.room);
        if round.unsettled {
            self.weigh();
        }
        let (layout, unknowns) = (self.frame.layout, self.equations.unknowns());
        let delta = layout.add_and_measure(self.gamma, self.residual, self.weights, unknowns);
        self.complete();
        delta
    }
}

impl<N: Real> Propose<N> for General<'_> {
    type Time = f64;

    fn guess(&mut self, t: f64, y: HiLo<&[N]>) {
        self.frame.t = t;
        convert(y.hi, self.frame.hi);
        convert(y.lo, self.frame.lo);
        self.continue_last();
    }

    fn conclude(&mut self) {
        (self.frame).increment(1.0, self.gamma, self.middle, 0..self.frame.hi.len());
    }

    #[inline(always)]
    fn proposed(&self, at: usize) -> HiLo<N> {
        HiLo::new(N::from_f64(self.frame.hi[at]), N::from_f64(self.middle[at]))
    }

    fn keep(&mut self, moved: bool) {
        if moved {
            self.last.copy_from_slice(self.gamma);
            self.is_warm = true;
        }
    }
}
