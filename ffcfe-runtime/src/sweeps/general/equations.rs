//! A system's side of the general sweep.

use core::ops::Range;

use crate::Error;
use crate::basics::{Stats, carve};
use crate::contract::Properties;
#[cfg(feature = "alloc")]
use crate::fields::Derivatives;
use crate::number::{Cpu, Four, Isa, Lanes, Len, Real};
use crate::rows::Layout;
use crate::sweeps::FASTEST_EXPLICIT;
use crate::tables::TableView;

/// One step's problem, and the arrays in which it is solved.
pub struct StepData<'a> {
    pub t: f64,
    pub h: f64,
    pub tables: TableView<'a>,
    pub layout: Layout,
    /// The state at the start.
    pub hi: &'a mut [f64],
    pub lo: &'a mut [f64],
    pub gamma: &'a mut [f64],
    /// (y₀ + y₁)/2.
    pub middle: &'a mut [f64],
    pub residual: &'a mut [f64],
    /// The system's own, with what it left there.
    pub scratch: &'a mut [f64],
    /// What has been done.
    pub work: Stats,
}

impl<'a> StepData<'a> {
    /// For steps of size `h` on a state of length `len`.
    pub fn new(
        (tables, h): (TableView<'a>, f64),
        layout: Layout,
        len: usize,
        mut scratch: &'a mut [f64],
    ) -> Self {
        let [gamma, residual] = [(); 2].map(|()| carve(&mut scratch, layout.len()));
        let [hi, lo, middle] = [(); 3].map(|()| &mut carve(&mut scratch, layout.stride)[..len]);
        Self {
            t: 0.0,
            h,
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

/// Which M is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The system's own: its linear part, or the identity.
    LinearPart,
    /// The Jacobian that was factorised last.
    Newton,
}

/// The equations of a step.
pub trait Equations {
    /// The length of [`StepData::scratch`].
    fn scratch(&self, layout: Layout) -> usize;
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
    fn linearise(&mut self, data: &mut StepData<'_>, t: f64, y: &[f64]) -> bool;
    /// Applies M⁻¹ to the residual.
    fn precondition(&mut self, data: &mut StepData<'_>, which: Preconditioner);
    /// 1/m if H = Σ p²/2m + V(q), and else none.
    fn inverse_masses(&self) -> &[f64] {
        &[]
    }
    /// Adds f at four `times` and points to the slopes. With masses, those are q and the forces.
    fn add_slopes(&mut self, cpu: Cpu, times: Four, nodes: [&mut [Four]; 2], scratch: &mut [f64]);
    /// Of a guarded H: the sum of its terms, and that of their sizes.
    fn terms(&mut self, layout: Layout, y: &[f64], scratch: &mut [f64]) -> [f64; 2];
    /// The rounding error of a conserved H, in units of rounding.
    fn invariant_error(&self, y: &[f64]) -> f64;
    /// The next step has other tables than the last.
    fn forget_tables(&mut self);
    /// The smallest θ that is believed.
    fn fastest(&self) -> f64 {
        FASTEST_EXPLICIT
    }
    /// What an unusually dear preconditioner adds to a sweep, in plain sweeps.
    fn solver_work(&self) -> f64 {
        0.0
    }
    /// The same for Newton's dense factors.
    fn newton_work(&self) -> f64 {
        0.0
    }
    /// Raises the scales of components that share their rounding errors.
    fn pool(&self, _scales: &mut [f64]) {}
    /// [`OdeSystem::FAINT`], unless the scales are pooled.
    fn faint_share(&self) -> f64 {
        0.0
    }
    /// The size that rounding in the arguments of f lends to a component, from the last Jacobian.
    fn borrowed_scale(&self, _: &StepData<'_>, _component: usize, _scales: &[f64]) -> f64 {
        0.0
    }
}

/// The equations of a system that the user gave.
pub trait OdeSystem: Equations {
    type Scalar: Real;
    type System;
    #[cfg(feature = "alloc")]
    type Derivatives: Derivatives<Self>;
    /// [`Real::FAINT`] of the numbers in which f is computed.
    const FAINT: f64 = f64::FAINT;
    /// For a fixed length: whether it has masses.
    const IS_NEWTONIAN: bool = false;
    /// Whether the state is coordinates and then their momenta.
    const IS_CANONICAL: bool;
    /// None for a closure. The state of a formula is held as `f64`.
    const PROPERTIES: Option<Properties>;
    const IS_GUARDED: bool = matches!(
        Self::PROPERTIES,
        Some(Properties {
            is_guarded: true,
            ..
        })
    );
    const HAS_KINKS: bool = matches!(
        Self::PROPERTIES,
        Some(Properties {
            has_kinks: true,
            ..
        })
    );

    fn fingerprint(&self) -> u64;
    /// Changes nothing if it fails.
    fn set_system(&mut self, system: Self::System) -> Result<(), Error>;

    /// Writes f at one point. `D` is the state's length, or 0 if that is set at run time.
    fn slope<D: Len>(
        &mut self,
        layout: Layout,
        t: f64,
        y: &[f64],
        dy: &mut [f64],
        scratch: &mut [f64],
    );
    /// As [`Self::slope`]. Returns H if that is conserved, and then writes its `gradient`.
    fn survey<D: Len>(
        &mut self,
        layout: Layout,
        t: f64,
        y: &[f64],
        out: [&mut [f64]; 2],
        scratch: &mut [f64],
    ) -> Option<f64>;
    /// Whether a formula needs [`WideFloat`](crate::number::Vast) numbers near `y`.
    fn needs_wide_at(&self, t: f64, y: &[f64]) -> bool;
    /// Makes it use them everywhere, or only where it would not be finite otherwise.
    fn set_wide(&mut self, is_wide: bool);
    /// For a fixed length `D`: f at a point on each lane, into zeros.
    fn at_lanes<D: Len, S: Isa>(&mut self, _t: Lanes<S>, _y: &[Lanes<S>], _dy: &mut [Lanes<S>]) {}
}

/// Those of a Hamiltonian.
pub trait Energy {
    fn energy<N: Real>(&self, t: f64, y: &[N]) -> f64;
}
