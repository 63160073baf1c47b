//! Steppers for any y' = f(t, y), given as a closure.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::marker::PhantomData;

use super::problem::Differentiable;
use super::{Problem, Stepper};
use crate::basics::Components;
use crate::contract::{MAX_COMPONENTS, Method};
use crate::kernel::{FixedPointKernel, Kernel};
use crate::number::{N, Real};
use crate::system::{Closure, Container, JacobianSource};
use crate::tables::{MethodFamily, settings_for};
use crate::{Error, NoJacobian, Step};
#[cfg(feature = "alloc")]
use crate::{kernel::ClosureKernel, number::AnyLength};

/// The initial state of a closure's stepper, which decides what the closure is handed.
///
/// | `y0`, or a reference to it | the closure's `y` and `dy` | [`Stepper::state`](crate::Stepper::state) |
/// |---|---|---|
/// | `[T; D]` | `[T; D]` | `[T; D]` |
/// | `SVector<T, D>` | `SVector<T, D>` | `[T; D]` |
/// | `[T]`, `Vec<T>` | `[T]` | `[T]` |
/// | `DVector<T>` | `DVector<T>` | `[T]` |
pub trait OdeState<T: Real>: Components<T> {
    /// What the closure is handed.
    type View: ?Sized;
    /// The same type without a borrow.
    type Owned: Container<T, View = Self::View, Length: Length>;
}

impl<T: Real, Y: OdeState<T> + ?Sized> OdeState<T> for &Y {
    type View = Y::View;
    type Owned = Y::Owned;
}

#[cfg(feature = "alloc")]
impl<T: Real> OdeState<T> for [T] {
    type View = Self;
    type Owned = Vec<T>;
}

macro_rules! owned_states {
    ($($(#[$condition:meta])? $state:ty [$(const $len:ident)?];)*) => {$(
        $(#[$condition])?
        impl<T: Real $(, const $len: usize)?> OdeState<T> for $state {
            type View = <Self as Container<T>>::View;
            type Owned = Self;
        }
    )*};
}

owned_states! {
    [T; D] [const D];
    #[cfg(feature = "alloc")] Vec<T> [];
    #[cfg(feature = "nalgebra")] nalgebra::SVector<T, D> [const D];
    #[cfg(feature = "nalgebra")] nalgebra::DVector<T> [];
}

/// The kernel that a state's length calls for.
pub trait Length {
    /// The longest state that gets a dense Jacobian.
    const LONGEST_DENSE: usize;
    type Kernel<M: Method, Y: Container<M::Scalar>, F: FnMut(f64, &Y::View, &mut Y::View), J: JacobianSource<Y::View>>: Kernel<Given = J::With<F>> + Differentiable + From<Closure<M::Scalar, Y, F, J>>;
}

impl<const D: usize> Length for N<D> {
    const LONGEST_DENSE: usize = MAX_COMPONENTS;
    type Kernel<
        M: Method,
        Y: Container<M::Scalar>,
        F: FnMut(f64, &Y::View, &mut Y::View),
        J: JacobianSource<Y::View>,
    > = FixedPointKernel<M, Self, Closure<M::Scalar, Y, F, J>>;
}

#[cfg(feature = "alloc")]
impl Length for AnyLength {
    const LONGEST_DENSE: usize = 512;
    type Kernel<
        M: Method,
        Y: Container<M::Scalar>,
        F: FnMut(f64, &Y::View, &mut Y::View),
        J: JacobianSource<Y::View>,
    > = ClosureKernel<Closure<M::Scalar, Y, F, J>>;
}

/// The [`Problem`] of a method `M`, a state like `Y`, a closure `F` and its Jacobian `J`.
pub struct Ode<M, Y, F, J>(PhantomData<(M, Y, F, J)>);

impl<M, Y, F, J> Problem for Ode<M, Y, F, J>
where
    M: Method,
    Y: Container<M::Scalar, Length: Length>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    type Scalar = M::Scalar;
    type State = Y::State;
    type System = J::With<F>;
    type Kernel = <Y::Length as Length>::Kernel<M, Y, F, J>;
}

type Started<M, Y, F, J> = Result<Stepper<Ode<M, Y, F, J>>, Error>;

/// Makes the stepper of a closure.
#[inline]
pub fn ode_stepper<M, Y, F>(f: F, y0: Y, step: Step) -> Started<M, Y::Owned, F, NoJacobian>
where
    M: Method,
    Y: OdeState<M::Scalar>,
    F: FnMut(f64, &Y::View, &mut Y::View),
{
    ode_stepper_with_jacobian(f, NoJacobian, y0, step)
}

/// Makes the stepper of a closure and its Jacobian.
#[inline]
pub fn ode_stepper_with_jacobian<M, Y, F, J>(
    f: F,
    jacobian: J,
    y0: Y,
    step: Step,
) -> Started<M, Y::Owned, F, J>
where
    M: Method,
    Y: OdeState<M::Scalar>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    let settings = settings_for::<M>(step)?;
    let y0 = y0.components();
    let field = Closure::new(
        f,
        jacobian,
        y0.len(),
        <Y::Owned as Container<_>>::Length::LONGEST_DENSE,
    );
    Stepper::new(MethodFamily::of::<M>(), y0, field, settings)
}
