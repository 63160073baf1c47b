//! The arrays of the general sweep, and its passes over them.

use super::{Equations, Preconditioner, StepData};
use crate::basics::{MethodParameters, carve, convert};
use crate::contract::Row;
use crate::number::{HiLo, Lanewise, Packed, Value};
use crate::rows::{Layout, over_columns};
use crate::sweeps::{Round, StepSweep, Sweep, weight};
use crate::tables::TableView;

/// The sweep.
pub struct GeneralSweep<'a> {
    pub equations: &'a mut dyn Equations,
    pub data: StepData<'a>,
    pub preconditioner: Preconditioner,
    /// The order of the guess, and whether `last` is the γ of the step before.
    pub order: usize,
    pub is_warm: bool,
    /// Newton's last residual, relative to the components' sizes.
    pub misfit: f64,
    last: &'a mut [f64],
    /// Whether `data` still holds it.
    has_last: bool,
    pub(super) weights: &'a mut [f64],
}

impl<'a> GeneralSweep<'a> {
    /// The lengths of the two parts of the memory that [`Self::new`] takes.
    pub fn memory(equations: &dyn Equations, layout: Layout) -> [usize; 2] {
        let [scratch, factors] = StepData::memory(equations, layout);
        [layout.stride + scratch, factors]
    }

    /// For steps that leave their γ in `last`.
    pub fn new(
        equations: &'a mut dyn Equations,
        step: (TableView<'a>, MethodParameters),
        layout: Layout,
        last: &'a mut [f64],
        [mut scratch, factors]: [&'a mut [f64]; 2],
    ) -> Self {
        let len = equations.unknowns().end;
        let weights = &mut carve(&mut scratch, layout.stride)[..len];
        Self {
            equations,
            data: StepData::new(step, layout, len, [scratch, factors]),
            preconditioner: Preconditioner::LinearPart,
            order: 0,
            is_warm: false,
            has_last: false,
            misfit: 0.0,
            last,
            weights,
        }
    }

    /// Starts again from a constant u.
    pub fn restart(&mut self) {
        self.data.gamma.fill(0.0);
        self.data.middle.copy_from_slice(self.data.hi);
        self.oscillate();
    }

    /// On a long step, replaces a guess of zero by the linear motion.
    fn oscillate(&mut self) {
        let data = &mut self.data;
        let equations = &mut *self.equations;
        if data.tables.modal.is_two_scale() && equations.linear_integrals(data) {
            equations.precondition(data, Preconditioner::LinearPart);
            data.gamma.copy_from_slice(data.residual);
            equations.complete(data);
        }
    }

    /// Visits the weight and the γ of at `most` so many unknowns of the step that ended at `y`.
    pub fn sample_last(&mut self, y: &[f64], most: usize, visit: &mut dyn FnMut(f64, Row)) {
        convert(y, self.data.hi);
        self.data.gamma.copy_from_slice(self.last);
        self.data.residual.fill(0.0);
        self.weigh();
        let unknowns = self.equations.unknowns();
        // An odd stride meets both kinds of site in a chain that alternates.
        for at in unknowns.clone().step_by(unknowns.len().div_ceil(most) | 1) {
            visit(
                self.weights[at],
                self.data.layout.column(self.data.gamma, at),
            );
        }
    }

    /// Writes the residual ∫φᵢ f(u) − γᵢ.
    pub(super) fn evaluate(&mut self) {
        let data = &mut self.data;
        let unknowns = self.equations.unknowns();
        for first in (0..data.layout.len()).step_by(data.layout.stride) {
            let row = first + unknowns.start..first + unknowns.end;
            for (out, gamma) in data.residual[row.clone()].iter_mut().zip(&data.gamma[row]) {
                *out = -gamma;
            }
        }
        self.equations.add_integrals(data);
        data.work.sweeps += 1;
        data.work.evaluations += data.tables.nodes() as u64;
    }

    /// Writes each unknown's size over the step into `weights`.
    fn measure_scales(&mut self) {
        let data = &mut self.data;
        let scales = &mut *self.weights;
        over_columns!(
            data.layout,
            self.equations.unknowns(),
            |R, zero, columns| {
                let gamma = data.layout.rows::<R>(data.gamma, R);
                let change = data.layout.rows::<R>(data.residual, R);
                let h = zero.number(data.h.abs());
                let hi = &*data.hi;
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
            *scale = weight::<f64>(self.data.h, *scale);
        }
    }

    pub(super) fn residual_size(&self) -> f64 {
        let size = |at| self.data.layout.column_size(self.data.residual, at) * self.weights[at];
        self.equations.unknowns().map(size).fold(0.0, f64::max)
    }
}

impl Sweep for GeneralSweep<'_> {
    type Size = f64;

    fn fastest(&self) -> f64 {
        self.equations.fastest()
    }

    fn zero(&self) -> f64 {
        0.0
    }

    fn sweep(&mut self, round: Round<bool>) -> f64 {
        if round.is_first {
            self.equations.complete(&mut self.data);
        }
        self.evaluate();
        if self.preconditioner == Preconditioner::Newton && !round.is_first {
            self.misfit = self.residual_size();
        }
        self.equations
            .precondition(&mut self.data, self.preconditioner);
        if round.unsettled {
            self.weigh();
        }
        let data = &mut self.data;
        let unknowns = self.equations.unknowns();
        let delta =
            (data.layout).add_and_measure([data.gamma, data.residual], self.weights, unknowns);
        self.equations.complete(data);
        delta
    }
}

impl StepSweep<f64> for GeneralSweep<'_> {
    type Time = f64;
    const MAY_GUARD: bool = true;

    fn guess(&mut self, t: f64, y: HiLo<&[f64]>) {
        let data = &mut self.data;
        data.t = t;
        convert(y.hi, data.hi);
        convert(y.lo, data.lo);
        let order = if self.is_warm { self.order } else { 0 };
        let guess = data.tables.modal.guess(order);
        if !self.has_last {
            data.gamma.copy_from_slice(self.last);
        }
        data.layout
            .mix(&guess, data.gamma, self.equations.unknowns());
        if order == 0 {
            self.oscillate();
        }
    }

    fn conclude(&mut self) {
        self.data.rise(1.0);
    }

    #[inline(always)]
    fn proposed(&self, at: usize) -> HiLo {
        HiLo::new(self.data.hi[at], self.data.middle[at])
    }

    fn terms(&mut self, is_end: bool) -> [f64; 2] {
        let data = &mut self.data;
        let y = &mut data.residual[..data.hi.len()];
        for (y, (hi, rise)) in y.iter_mut().zip(data.hi.iter().zip(&*data.middle)) {
            *y = if is_end { hi + rise } else { *hi };
        }
        self.equations.energy_terms(data.layout, y, data.scratch)
    }

    fn keep(&mut self, moved: bool) {
        if moved {
            self.last.copy_from_slice(self.data.gamma);
            (self.is_warm, self.has_last) = (true, true);
        }
    }
}
