//! The types that a closure can work on, and the engine that each gets.

use core::marker::PhantomData;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use super::closure::Short;
use super::{Closure, Derivative};
use crate::contract::Method;
use crate::engine::Engine;
use crate::number::{N, Real};
use crate::small::{Plain, Small};
use crate::state::Components;
use crate::step::Settings;
use crate::{Error, State};
#[cfg(feature = "alloc")]
use {super::Long, crate::large::Large};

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
    type Owned: Vector<T, View = Self::View>;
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

/// An [`OdeState::Owned`].
pub trait Vector<T: Real>: Sized {
    type View: ?Sized;
    type State: State<T> + ?Sized;
    type Buffers: Clone;
    type Engine<M: Method<Scalar = T>, F: FnMut(f64, &Self::View, &mut Self::View), J: Derivative<Self::View>>: Engine<Scalar = T>;

    fn buffers(len: usize) -> Self::Buffers;
    /// Shows `y` and `dy` to `call` as views.
    fn lend<R>(
        buffers: &mut Self::Buffers,
        y: &[T],
        dy: &mut [T],
        call: impl FnOnce(&Self::View, &mut Self::View) -> R,
    ) -> R;
    fn engine<
        M: Method<Scalar = T>,
        F: FnMut(f64, &Self::View, &mut Self::View),
        J: Derivative<Self::View>,
    >(
        closure: Closure<T, Self, F, J>,
        y0: &[T],
        settings: Settings,
    ) -> Result<Self::Engine<M, F, J>, Error>;
}

type OnStack<F> = Small<F, Plain<F>>;

/// The state and engine of a [`Vector`], from the engine's type and a function that makes it.
macro_rules! runs_on {
    ($state:ty, $engine:ty, $make:expr) => {
        type State = $state;
        type Engine<M: Method<Scalar = T>, F: FnMut(f64, &Self::View, &mut Self::View), J: Derivative<Self::View>> = $engine;

        #[inline]
        fn engine<M: Method<Scalar = T>, F: FnMut(f64, &Self::View, &mut Self::View), J: Derivative<Self::View>>(
            closure: Closure<T, Self, F, J>,
            y0: &[T],
            settings: Settings,
        ) -> Result<Self::Engine<M, F, J>, Error> {
            $make(closure, y0, settings)
        }
    };
    (stack) => {
        type Buffers = ();
        fn buffers(_: usize) {}
        runs_on!([T; D], OnStack<Short<M, N<D>, Closure<T, Self, F, J>>>, |closure, y0, settings| {
            Small::new(Short(closure, PhantomData), y0, settings)
        });
    };
    (heap) => {
        runs_on!([T], Large<T, Long<T, Closure<T, Self, F, J>>>, |closure, y0: &[T], settings| {
            Large::new(Long::new(closure, y0.len(), M::SCHEME.basis.len()), M::SCHEME, y0, settings)
        });
    };
}

impl<T: Real, const D: usize> OdeState<T> for [T; D] {
    type View = Self;
    type Owned = Self;
}

impl<T: Real, const D: usize> Vector<T> for [T; D] {
    type View = Self;
    runs_on!(stack);

    #[inline(always)]
    fn lend<R>((): &mut (), y: &[T], dy: &mut [T], call: impl FnOnce(&Self, &mut Self) -> R) -> R {
        call(
            Self::view(y),
            dy.try_into().expect("a slope has its state's length"),
        )
    }
}

#[cfg(feature = "alloc")]
impl<T: Real> OdeState<T> for Vec<T> {
    type View = [T];
    type Owned = Self;
}

#[cfg(feature = "alloc")]
impl<T: Real> Vector<T> for Vec<T> {
    type View = [T];
    type Buffers = ();
    runs_on!(heap);

    fn buffers(_: usize) {}

    #[inline(always)]
    fn lend<R>((): &mut (), y: &[T], dy: &mut [T], call: impl FnOnce(&[T], &mut [T]) -> R) -> R {
        call(y, dy)
    }
}

#[cfg(feature = "nalgebra")]
mod with_nalgebra {
    use nalgebra::{DVector, SVector};

    use super::*;

    impl<T: Real, const D: usize> OdeState<T> for SVector<T, D> {
        type View = Self;
        type Owned = Self;
    }

    impl<T: Real, const D: usize> Vector<T> for SVector<T, D> {
        type View = Self;
        runs_on!(stack);

        #[inline(always)]
        fn lend<R>(
            (): &mut (),
            y: &[T],
            dy: &mut [T],
            call: impl FnOnce(&Self, &mut Self) -> R,
        ) -> R {
            let mut slope = Self::from([T::default(); D]);
            let result = call(&Self::from(*<[T; D]>::view(y)), &mut slope);
            dy.copy_from_slice(slope.as_slice());
            result
        }
    }

    impl<T: Real> OdeState<T> for DVector<T> {
        type View = Self;
        type Owned = Self;
    }

    impl<T: Real> Vector<T> for DVector<T> {
        type View = Self;
        type Buffers = [Self; 2];
        runs_on!(heap);

        fn buffers(len: usize) -> [Self; 2] {
            [(); 2].map(|()| Self::from_element(len, T::default()))
        }

        fn lend<R>(
            [state, slope]: &mut [Self; 2],
            y: &[T],
            dy: &mut [T],
            call: impl FnOnce(&Self, &mut Self) -> R,
        ) -> R {
            state.copy_from_slice(y);
            slope.fill(T::default());
            let result = call(state, slope);
            dy.copy_from_slice(slope.as_slice());
            result
        }
    }
}
