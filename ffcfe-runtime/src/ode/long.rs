//! A closure on a state whose length is set at run time.

use alloc::vec;
use alloc::vec::Vec;

use super::{Closure, Derivative, Vector};
use crate::large::Host;
use crate::linalg::Complex;
use crate::number::Real;
use crate::solve::{Equations, Pointwise, Scratch, Slope};
use crate::state::convert;
use crate::tables::Modes;

/// The longest state for which a dense Jacobian is kept. Longer ones only sweep.
const NEWTON_DIM: usize = 512;

/// The closure with the solver's memory.
#[derive(Clone)]
pub struct Long<T, C> {
    field: Widened<T, C>,
    modes: Option<Modes>,
    points: Vec<f64>,
    jacobian: Vec<f64>,
    factors: Vec<Complex>,
    column: Vec<Complex>,
    pivots: Vec<usize>,
}

#[derive(Clone)]
pub struct Widened<T, C> {
    closure: C,
    state: Vec<T>,
    slope: Vec<T>,
}

impl<T: Real, C> Long<T, C> {
    pub fn new(closure: C, len: usize, r: usize) -> Self {
        let dense = if len <= NEWTON_DIM { len } else { 0 };
        Self {
            field: Widened {
                closure,
                state: vec![T::default(); len],
                slope: vec![T::default(); len],
            },
            modes: None,
            points: vec![0.0; 4 * len],
            jacobian: vec![0.0; dense * dense],
            factors: vec![Complex::ZERO; r * dense * dense],
            column: vec![Complex::ZERO; dense],
            pivots: vec![0; r * dense],
        }
    }
}

impl<T: Real, C> Host for Long<T, C>
where
    Widened<T, C>: Slope,
{
    fn with_equations<R>(&mut self, user: impl FnOnce(&mut dyn Equations) -> R) -> R {
        let Self {
            field,
            modes,
            points,
            jacobian,
            factors,
            column,
            pivots,
        } = self;
        user(&mut Pointwise {
            field,
            epsilon: T::EPSILON,
            modes,
            scratch: Scratch {
                points,
                jacobian,
                factors,
                column,
                pivots,
            },
        })
    }

    fn forget_tables(&mut self) {
        self.modes = None;
    }

    fn fingerprint(&self) -> u64 {
        0
    }
}

impl<T: Real, Y: Vector<T>, F, J> Slope for Widened<T, Closure<T, Y, F, J>>
where
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: Derivative<Y::View>,
{
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        if let Some((y, dy)) = T::unconverted(y, dy) {
            dy.fill(T::default());
            return self.closure.call(t, y, dy);
        }
        convert(y, &mut self.state);
        self.slope.fill(T::default());
        self.closure.call(t, &self.state, &mut self.slope);
        convert(&self.slope, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool {
        convert(y, &mut self.state);
        self.closure
            .call_jacobian(t, &self.state, &mut self.slope, jacobian)
    }
}
