//! Steppers for any y' = f(t, y), given as a closure.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::marker::PhantomData;

use super::{Problem, Stepper};
use crate::basics::Components;
use crate::contract::Method;
use crate::fields::{Closure, Container, Field, JacobianSource};
use crate::number::{Len, N, Real};
use crate::step::{Engine, FixedPointEngine};
use crate::sweeps::general::Pointwise;
use crate::tables::{Derived, settings_for};
use crate::{Error, NoJacobian, Step};
#[cfg(feature = "alloc")]
use {crate::contract::MAX_CLOSURE_NODES, crate::number::AnyLength, crate::step::GeneralEngine};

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
    type Owned: Container<T, View = Self::View, Length: Runs>;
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

/// The engine that a state's length calls for.
pub trait Runs {
    const IS_FIXED: bool;
    /// The scratch memory for the nodes.
    type Pairs<M: Method>: Len;
    type Engine<M: Method, F: Field<Scalar = M::Scalar>>: Engine<Recipe = Derived<Self::Pairs<M>>, Equations = Pointwise<F>>;
}

impl<const D: usize> Runs for N<D> {
    const IS_FIXED: bool = true;
    type Pairs<M: Method> = M::AllPairs;
    type Engine<M: Method, F: Field<Scalar = M::Scalar>> = FixedPointEngine<M, Self, F>;
}

#[cfg(feature = "alloc")]
impl Runs for AnyLength {
    const IS_FIXED: bool = false;
    type Pairs<M: Method> = N<{ MAX_CLOSURE_NODES / 2 }>;
    type Engine<M: Method, F: Field<Scalar = M::Scalar>> =
        GeneralEngine<Derived<Self::Pairs<M>>, Pointwise<F>>;
}

/// The [`Problem`] of a method `M`, a state like `Y`, a closure `F` and its Jacobian `J`.
pub struct Ode<M, Y, F, J>(PhantomData<(M, Y, F, J)>);

impl<M, Y, F, J> Problem for Ode<M, Y, F, J>
where
    M: Method,
    Y: Container<M::Scalar, Length: Runs>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    type Scalar = M::Scalar;
    type State = Y::State;
    type System = J::With<F>;
    type Engine = <Y::Length as Runs>::Engine<M, Closure<M::Scalar, Y, F, J>>;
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
    let field = Closure::new(f, jacobian, y0.len());
    let equations = Pointwise::new(
        field,
        y0.len(),
        <Y::Owned as Container<_>>::Length::IS_FIXED,
    );
    Stepper::new(Derived::of::<M>(), y0, equations, settings)
}
