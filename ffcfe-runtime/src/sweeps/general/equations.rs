//! A system's side of the general sweep.

use core::ops::Range;

use crate::basics::{MethodParameters, Stats, carve};
use crate::rows::Layout;
use crate::sweeps::FASTEST_EXPLICIT;
use crate::system::OdeSystem;
use crate::tables::TableView;

const LABEL: usize = 7;

/// One step's problem, and the arrays in which it is solved.
pub struct StepData<'a> {
    pub t: f64,
    pub h: f64,
    pub parameters: MethodParameters,
    pub tables: TableView<'a>,
    pub layout: Layout,
    /// The state at the start.
    pub hi: &'a mut [f64],
    pub lo: &'a mut [f64],
    pub gamma: &'a mut [f64],
    /// (y₀ + y₁)/2.
    pub middle: &'a mut [f64],
    pub residual: &'a mut [f64],
    /// For the system's own use.
    pub scratch: &'a mut [f64],
    /// Newton's matrices, unless the system holds them itself.
    pub factors: &'a mut [f64],
    /// The [`Self::label`] and the state that they were made for. It lies beside them, and so is lost with them.
    factored_for: &'a mut [f64],
    /// What has been done.
    pub work: Stats,
}

impl<'a> StepData<'a> {
    /// The lengths of the two parts of the memory that [`Self::new`] takes.
    pub fn memory(equations: &dyn Equations, layout: Layout) -> [usize; 2] {
        let [scratch, factors] = equations.memory(layout);
        let label = LABEL + equations.unknowns().end;
        [
            2 * layout.len() + 3 * layout.stride + scratch,
            label + factors,
        ]
    }

    /// For steps on a state of length `len`.
    pub fn new(
        (tables, parameters): (TableView<'a>, MethodParameters),
        layout: Layout,
        len: usize,
        [mut scratch, mut factors]: [&'a mut [f64]; 2],
    ) -> Self {
        let [gamma, residual] = [(); 2].map(|()| carve(&mut scratch, layout.len()));
        let [hi, lo, middle] = [(); 3].map(|()| &mut carve(&mut scratch, layout.stride)[..len]);
        Self {
            t: 0.0,
            h: parameters.h,
            parameters,
            factored_for: carve(&mut factors, LABEL + len),
            factors,
            tables,
            layout,
            hi,
            lo,
            gamma,
            middle,
            residual,
            scratch,
            work: Stats::default(),
        }
    }

    /// All that Newton's factors depend on, but for the state.
    fn label(&self, equations: &dyn Equations, t: f64) -> [f64; LABEL] {
        let [h, omega, space, rule] = self.parameters.numbers();
        let system = equations.fingerprint();
        [
            t,
            h,
            omega,
            space,
            rule,
            (system >> 32) as f64,
            (system as u32).into(),
        ]
    }

    /// Factorises Newton's matrix at the time `t` and the state `y`. False if the system is too large for that.
    pub fn factorise(&mut self, equations: &mut dyn Equations, t: f64, y: &[f64]) -> bool {
        // A closure may panic half way.
        self.factored_for.fill(0.0);
        let is_done = equations.factorise(self, t, y);
        let label = self.label(equations, t);
        self.factored_for[..LABEL].copy_from_slice(&label);
        self.factored_for[LABEL..].copy_from_slice(y);
        self.work.factorisations += u64::from(is_done);
        is_done
    }

    /// Whether the factors are those of this time, state and system, with the present tables.
    pub fn has_factors(&self, equations: &dyn Equations, t: f64, y: &[f64]) -> bool {
        self.factored_for.split_at(LABEL) == (&self.label(equations, t), y)
    }

    pub fn middle_time(&self) -> f64 {
        self.t + self.h / 2.0
    }

    /// Writes `share`·(y₁ − y₀) plus the state's low part over `middle`.
    pub fn rise(&mut self, share: f64) {
        let mut rows = self.gamma.chunks_exact(self.layout.stride);
        let end = self.tables.modal.end;
        for (sum, gamma) in self.middle.iter_mut().zip(rows.next().unwrap_or_default()) {
            *sum = end[0] * gamma;
        }
        for (row, end) in rows.zip(&end[1..]).skip(1).step_by(2) {
            for (sum, gamma) in self.middle.iter_mut().zip(row) {
                *sum += end * gamma;
            }
        }
        for (sum, lo) in self.middle.iter_mut().zip(&*self.lo) {
            *sum = share * self.h * *sum + lo;
        }
    }

    pub fn find_middle(&mut self) {
        self.rise(0.5);
        for (middle, hi) in self.middle.iter_mut().zip(&*self.hi) {
            *middle += hi;
        }
    }
}

/// A few points, each with its time, and a row of slopes for each.
pub struct NodeRows<'a> {
    pub layout: Layout,
    pub times: &'a [f64],
    pub points: &'a [f64],
    pub slopes: &'a mut [f64],
}

/// Which M is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The system's own: its linear part, or the identity.
    LinearPart,
    /// The Jacobian that was factorised last.
    Newton,
}

/// The equations of a step.
pub trait Equations: OdeSystem {
    /// The lengths of [`StepData::scratch`] and [`StepData::factors`].
    fn memory(&self, layout: Layout) -> [usize; 2];
    /// The components that are iterated; [`Self::complete`] derives the others.
    fn unknowns(&self) -> Range<usize>;
    /// Makes the rest of γ agree with the unknowns, and writes the matching middle.
    fn complete(&mut self, data: &mut StepData<'_>) {
        data.find_middle();
    }
    /// Adds ∫φᵢ f(u) to the residual, for the unknowns.
    fn add_integrals(&mut self, data: &mut StepData<'_>);
    /// Writes those of the linear part alone over it, if [`Self::complete`] lets u run away from a
    /// guess of zero on a long step. False if it does not.
    fn linear_integrals(&mut self, _: &mut StepData<'_>) -> bool {
        false
    }
    /// Factorises M at the time `t` and the state `y`. False if the system is too large for that.
    fn factorise(&mut self, data: &mut StepData<'_>, t: f64, y: &[f64]) -> bool;
    /// Applies M⁻¹ to the residual.
    fn precondition(&mut self, data: &mut StepData<'_>, which: Preconditioner);
    /// Writes f at one point. Returns H if that is conserved, and then writes its gradient too. Only a
    /// state of run-time length is asked.
    fn slope_and_energy(
        &mut self,
        layout: Layout,
        (t, y): (f64, &[f64]),
        [slope, _gradient]: [&mut [f64]; 2],
        scratch: &mut [f64],
    ) -> Option<f64> {
        self.slope(layout, t, y, slope, scratch);
        None
    }
    /// Adds f at the points to the slopes. With masses, those are q and the forces.
    fn add_slopes(&mut self, rows: NodeRows<'_>, scratch: &mut [f64]);
    /// The smallest θ that is believed.
    fn fastest(&self) -> f64 {
        FASTEST_EXPLICIT
    }
    /// What an unusually dear preconditioner adds to a sweep, in sweeps of a polynomial step.
    fn solver_work(&self) -> f64 {
        0.0
    }
    /// The same for Newton's dense factors.
    fn newton_work(&self) -> f64 {
        0.0
    }
    /// Raises the scales of components that share their rounding errors.
    fn pool(&self, _scales: &mut [f64]) {}
    /// [`SystemKind::faint_share`](crate::system::SystemKind::faint_share), unless the scales are pooled.
    fn faint_share(&self) -> f64 {
        0.0
    }
}
