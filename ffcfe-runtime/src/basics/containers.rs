//! The forms in which states come in and go out.

use core::borrow::BorrowMut;
use core::fmt::Debug;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use super::Error;
use crate::number::Real;

/// A stepper's state: `[T; D]` if its length is known at compile time, and `[T]` if not.
pub trait State<T>: AsRef<[T]> + Debug {
    /// A copy of the state: the array itself, or a `Vec`.
    type Owned: BorrowMut<Self> + AsMut<[T]> + Clone + Debug + PartialEq;

    #[doc(hidden)]
    fn view(components: &[T]) -> &Self;
    #[doc(hidden)]
    fn copied(&self) -> Self::Owned;
}

impl<T: Real, const D: usize> State<T> for [T; D] {
    type Owned = Self;

    #[inline(always)]
    fn view(components: &[T]) -> &Self {
        components
            .try_into()
            .expect("a run's state has its problem's length")
    }
    fn copied(&self) -> Self {
        *self
    }
}

#[cfg(feature = "alloc")]
impl<T: Real> State<T> for [T] {
    type Owned = Vec<T>;

    fn view(components: &[T]) -> &Self {
        components
    }
    fn copied(&self) -> Vec<T> {
        self.to_vec()
    }
}

/// An array, slice, `Vec` or `nalgebra` vector of `T`, or a reference to one.
pub trait Components<T> {
    /// The components, in order.
    fn components(&self) -> &[T];
}

/// What can give a state of `D` components: an array, slice, `Vec` or `nalgebra` vector, or a
/// reference to one. A length that is not known at compile time is checked at run time.
#[diagnostic::on_unimplemented(
    message = "this system's state is {D} numbers of type `{T}`, not `{Self}`"
)]
pub trait InitialState<T, const D: usize>: Components<T> {}

impl<T, C: Components<T> + ?Sized> Components<T> for &C {
    fn components(&self) -> &[T] {
        (**self).components()
    }
}

impl<T, const D: usize, C: InitialState<T, D> + ?Sized> InitialState<T, D> for &C {}

macro_rules! containers {
    ($($(#[$condition:meta])? $container:ty [$(const $len:ident)?] $slice:expr;)*) => {$(
        $(#[$condition])?
        impl<T: Real $(, const $len: usize)?> Components<T> for $container {
            fn components(&self) -> &[T] {
                $slice(self)
            }
        }

        $(#[$condition])?
        impl<T: Real, const D: usize> InitialState<T, D> for $container {}
    )*};
}

containers! {
    [T; D] [const D] <[T; D]>::as_slice;
    [T] [] core::convert::identity;
    #[cfg(feature = "alloc")] Vec<T> [] Vec::as_slice;
    #[cfg(feature = "nalgebra")] nalgebra::SVector<T, D> [const D] Self::as_slice;
    #[cfg(feature = "nalgebra")] nalgebra::DVector<T> [] Self::as_slice;
}

/// Refuses a state that is not `len` finite numbers.
pub fn check_state<T: Real>(state: &[T], len: usize) -> Result<(), Error> {
    Error::unless_length("y0", len, state.len())?;
    Error::unless(len > 0, "y0.len()", 0.0, "at least 1")?;
    match state.iter().position(|value| !value.to_f64().is_finite()) {
        Some(index) => Err(Error::InvalidState {
            index,
            value: state[index].to_f64(),
        }),
        None => Ok(()),
    }
}

/// Copies numbers from one scalar type to another.
#[inline(always)]
pub fn convert<A: Real, B: Real>(source: &[A], target: &mut [B]) {
    if const { size_of::<A>() == size_of::<B>() } {
        // A loop would go number by number, for fear that the two overlap.
        let len = source.len().min(target.len());
        return target[..len].copy_from_slice(bytemuck::cast_slice(&source[..len]));
    }
    for (target, source) in target.iter_mut().zip(source) {
        *target = B::from_f64(source.to_f64());
    }
}
