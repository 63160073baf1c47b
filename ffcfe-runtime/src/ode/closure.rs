//! A user's closures, called on slices.

use core::marker::PhantomData;
use core::ops::{Index, IndexMut};

use super::Vector;
use crate::contract::Method;
use crate::number::{Arr, Len, N, Real};
use crate::small::Field;
use crate::state::convert;

/// The matrix ∂f/∂y, for a closure to fill in: `jacobian[(i, j)]` is ∂fᵢ/∂yⱼ. It starts as zeros.
#[derive(Debug)]
pub struct Jacobian<'a> {
    entries: &'a mut [f64],
    len: usize,
}

impl Index<(usize, usize)> for Jacobian<'_> {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.len..][..self.len][column]
    }
}

impl IndexMut<(usize, usize)> for Jacobian<'_> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.len..][..self.len][column]
    }
}

/// Stands in for a Jacobian that was not supplied: finite differences give it when it is needed.
#[derive(Clone, Copy, Debug)]
pub struct NoJacobian;

/// A Jacobian closure, or none.
pub trait Derivative<View: ?Sized> {
    /// False if there is none.
    fn fill(&mut self, t: f64, y: &View, jacobian: &mut Jacobian<'_>) -> bool;
}

impl<View: ?Sized> Derivative<View> for NoJacobian {
    fn fill(&mut self, _: f64, _: &View, _: &mut Jacobian<'_>) -> bool {
        false
    }
}

impl<View: ?Sized, J: FnMut(f64, &View, &mut Jacobian<'_>)> Derivative<View> for J {
    fn fill(&mut self, t: f64, y: &View, jacobian: &mut Jacobian<'_>) -> bool {
        self(t, y, jacobian);
        true
    }
}

/// The closures, and what it takes to show them a slice as a `Y`.
#[derive(Clone)]
pub struct Closure<T: Real, Y: Vector<T>, F, J> {
    f: F,
    jacobian: J,
    buffers: Y::Buffers,
}

impl<T: Real, Y: Vector<T>, F: FnMut(f64, &Y::View, &mut Y::View), J: Derivative<Y::View>>
    Closure<T, Y, F, J>
{
    pub fn new(f: F, jacobian: J, len: usize) -> Self {
        Self {
            f,
            jacobian,
            buffers: Y::buffers(len),
        }
    }

    #[inline(always)]
    pub fn call(&mut self, t: f64, y: &[T], dy: &mut [T]) {
        Y::lend(&mut self.buffers, y, dy, |y, dy| (self.f)(t, y, dy));
    }

    /// `spare` is as long as `y`.
    pub fn call_jacobian(&mut self, t: f64, y: &[T], spare: &mut [T], entries: &mut [f64]) -> bool {
        let mut jacobian = Jacobian {
            entries,
            len: y.len(),
        };
        Y::lend(&mut self.buffers, y, spare, |y, _| {
            self.jacobian.fill(t, y, &mut jacobian)
        })
    }
}

/// A closure on a state of length `D`.
pub struct Short<M, D, C>(pub C, pub PhantomData<fn() -> (M, D)>);

impl<M, D, C: Clone> Clone for Short<M, D, C> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<M: Method, D: Len, Y, F, J> Field for Short<M, D, Closure<M::Scalar, Y, F, J>>
where
    Y: Vector<M::Scalar>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: Derivative<Y::View>,
{
    type Method = M;
    type Dim = D;
    type Moments = N<0>;

    #[inline(always)]
    fn evaluate(&mut self, t: f64, y: &[M::Scalar], dy: &mut [M::Scalar]) {
        self.0.call(t, y, dy);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], jacobian: &mut [f64]) -> bool {
        let [mut state, mut spare] = [Arr::<D, M::Scalar>::default(); 2];
        convert(y, &mut state);
        self.0.call_jacobian(t, &state, &mut spare, jacobian)
    }

    fn fingerprint(&self) -> u64 {
        0
    }
}
