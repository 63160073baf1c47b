//! Where each kind of system gets its derivatives from.

use alloc::boxed::Box;

use super::differences::Differences;
use super::duals::Duals;
use super::kernel::TangentKernel;
use super::lattice::LatticeDerivatives;
use crate::contract::{Lattice, Method, Split, System};
use crate::kernel::{ClosureKernel, FixedPointKernel, LatticeKernel, PresolvedKernel};
use crate::number::{Len, N, Real};
use crate::system::{Closure, Compiled, Container, Field};

pub trait Differentiable {
    /// The derivatives by the state, and `by_params` too if asked.
    fn derivatives(&self, by_params: bool) -> Box<dyn TangentKernel>;
}

impl<S: Split> Differentiable for PresolvedKernel<S> {
    fn derivatives(&self, by_params: bool) -> Box<dyn TangentKernel> {
        Box::new(Duals::new(&self.field, by_params))
    }
}

impl<S: System, D> Differentiable for FixedPointKernel<S, D, Compiled<S>> {
    fn derivatives(&self, by_params: bool) -> Box<dyn TangentKernel> {
        Box::new(Duals::new(&self.field, by_params))
    }
}

impl<L: Lattice> Differentiable for LatticeKernel<L> {
    fn derivatives(&self, by_params: bool) -> Box<dyn TangentKernel> {
        Box::new(LatticeDerivatives::new(&self.1, &self.0.model, by_params))
    }
}

impl<M: Method, D: Len, T: Real, Y: Container<T>, F, J> Differentiable
    for FixedPointKernel<M, D, Closure<T, Y, F, J>>
where
    Closure<T, Y, F, J>: Field,
{
    fn derivatives(&self, _: bool) -> Box<dyn TangentKernel> {
        Box::new(Differences::<D>::new(T::EPSILON))
    }
}

impl<F: Field> Differentiable for ClosureKernel<F> {
    fn derivatives(&self, _: bool) -> Box<dyn TangentKernel> {
        Box::new(Differences::<N<0>>::new(F::Number::EPSILON))
    }
}
