//! Steppers for any y' = f(t, y), given as a closure.

mod closure;
#[cfg(feature = "alloc")]
mod long;
mod vector;

use core::marker::PhantomData;

pub use closure::{Closure, Derivative, Jacobian, NoJacobian};
#[cfg(feature = "alloc")]
pub use long::Long;
pub use vector::{OdeState, Vector};

use crate::contract::Method;
use crate::{Error, Problem, Step, Stepper};

/// The [`Problem`] of a method `M`, a state like `Y`, a closure `F` and its Jacobian `J`.
pub struct Ode<M, Y, F, J>(PhantomData<(M, Y, F, J)>);

impl<M, Y, F, J> Problem for Ode<M, Y, F, J>
where
    M: Method,
    Y: Vector<M::Scalar>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: Derivative<Y::View>,
{
    type Scalar = M::Scalar;
    type State = Y::State;
    type Engine = Y::Engine<M, F, J>;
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
    J: Derivative<Y::View>,
{
    let settings = step.settings::<M::Scalar>(M::SCHEME.fitted)?;
    let y0 = y0.components();
    Y::Owned::engine(Closure::new(f, jacobian, y0.len()), y0, settings).map(Stepper::new)
}
