//! The types that a closure can work on.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

#[cfg(feature = "nalgebra")]
use nalgebra::{DVector, SVector};

use crate::basics::State;
use crate::number::{N, Real};

/// An owned state, as the user gave it.
pub trait Container<T: Real> {
    /// What the closure is handed.
    type View: ?Sized;
    /// What the stepper shows.
    type State: State<T> + ?Sized;
    /// An `N` or `AnyLength`.
    type Length;
    type Buffers: Clone;

    fn buffers(len: usize) -> Self::Buffers;
    /// Shows `y` and `dy` to `call` as views.
    fn lend<R>(
        buffers: &mut Self::Buffers,
        y: &[T],
        dy: &mut [T],
        call: impl FnOnce(&Self::View, &mut Self::View) -> R,
    ) -> R;
}

impl<T: Real, const D: usize> Container<T> for [T; D] {
    type View = Self;
    type State = Self;
    type Length = N<D>;
    type Buffers = ();

    fn buffers(_: usize) {}

    #[inline(always)]
    fn lend<R>((): &mut (), y: &[T], dy: &mut [T], call: impl FnOnce(&Self, &mut Self) -> R) -> R {
        let dy = dy.try_into().expect("a slope has its state's length");
        call(Self::view(y), dy)
    }
}

#[cfg(feature = "alloc")]
impl<T: Real> Container<T> for Vec<T> {
    type View = [T];
    type State = [T];
    type Length = crate::number::AnyLength;
    type Buffers = ();

    fn buffers(_: usize) {}

    #[inline(always)]
    fn lend<R>((): &mut (), y: &[T], dy: &mut [T], call: impl FnOnce(&[T], &mut [T]) -> R) -> R {
        call(y, dy)
    }
}

#[cfg(feature = "nalgebra")]
impl<T: Real, const D: usize> Container<T> for SVector<T, D> {
    type View = Self;
    type State = [T; D];
    type Length = N<D>;
    type Buffers = ();

    fn buffers(_: usize) {}

    #[inline(always)]
    fn lend<R>((): &mut (), y: &[T], dy: &mut [T], call: impl FnOnce(&Self, &mut Self) -> R) -> R {
        let mut slope = Self::from([T::default(); D]);
        let result = call(&Self::from(*<[T; D]>::view(y)), &mut slope);
        dy.copy_from_slice(slope.as_slice());
        result
    }
}

#[cfg(feature = "nalgebra")]
impl<T: Real> Container<T> for DVector<T> {
    type View = Self;
    type State = [T];
    type Length = crate::number::AnyLength;
    type Buffers = [Self; 2];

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
