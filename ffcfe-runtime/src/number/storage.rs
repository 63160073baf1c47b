//! Where arrays live: in their owner, or on the heap.

use core::marker::PhantomData;
use core::ops::DerefMut;

#[cfg(feature = "alloc")]
use {alloc::vec, alloc::vec::Vec, core::ops::Deref};

use super::{Arr, Item, Len, Real, Times};

/// The arrays of a state whose components the user sees as `T`.
pub trait Storage<T: Real> {
    /// What the state is held in.
    type Number: Real;
    /// One item for each component.
    type Vector<X: Real>: DerefMut<Target = [X]> + Clone;
    /// A vector for each basis function.
    type Rows: DerefMut<Target = [f64]> + Clone;
    /// The state as `T`, if that is not `Number`.
    type Shown: DerefMut<Target = [T]> + Clone;

    fn vector<X: Real>(len: usize) -> Self::Vector<X>;
    fn rows(len: usize) -> Self::Rows;
    fn shown(len: usize) -> Self::Shown;
    /// The distance from one row to the next.
    fn stride(len: usize) -> usize;
}

/// `D` components and `R` rows, held as the user's type.
pub struct FixedLength<D, R>(PhantomData<(D, R)>);

impl<T: Real, D: Len, R: Len> Storage<T> for FixedLength<D, R> {
    type Number = T;
    type Vector<X: Real> = Arr<D, X>;
    type Rows = Arr<Times<R, D>, f64>;
    type Shown = Arr<super::N<0>, T>;

    fn vector<X: Real>(_: usize) -> Arr<D, X> {
        Arr::default()
    }
    fn rows(_: usize) -> Self::Rows {
        Arr::default()
    }
    fn shown(_: usize) -> Self::Shown {
        Arr::default()
    }
    #[inline(always)]
    fn stride(_: usize) -> usize {
        D::N
    }
}

/// A length that is set at run time. The state is held as `f64`.
#[cfg(feature = "alloc")]
pub struct AnyLength;

#[cfg(feature = "alloc")]
impl<T: Real> Storage<T> for AnyLength {
    type Number = f64;
    type Vector<X: Real> = Vec<X>;
    type Rows = Vec<f64>;
    type Shown = Vec<T>;

    fn vector<X: Real>(len: usize) -> Vec<X> {
        vec![X::default(); len]
    }
    fn rows(len: usize) -> Vec<f64> {
        vec![0.0; len]
    }
    fn shown(len: usize) -> Vec<T> {
        vec![T::default(); if T::EPSILON > f64::EPSILON { len } else { 0 }]
    }
    /// An odd number of cache lines, so that a column's entries do not compete for one set.
    fn stride(len: usize) -> usize {
        if len < 64 {
            len
        } else {
            (len.div_ceil(8) | 1) * 8
        }
    }
}

/// The place of tables whose length is known at compile time.
pub trait Home: 'static {
    /// `L::N` items.
    type Table<L: Len, T: Item + Default>: DerefMut<Target = [T]> + Clone + Default + Send + Sync;
}

/// In their owner.
pub struct Inline;

impl Home for Inline {
    type Table<L: Len, T: Item + Default> = Arr<L, T>;
}

/// On the heap if there is one, for tables whose copies would overflow a stack.
pub struct Heap;

impl Home for Heap {
    #[cfg(feature = "alloc")]
    type Table<L: Len, T: Item + Default> = Boxed<L, T>;
    #[cfg(not(feature = "alloc"))]
    type Table<L: Len, T: Item + Default> = Arr<L, T>;
}

/// An [`Arr`] that was never on the stack, as one in a `Box` would have been.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct Boxed<L, T>(Vec<T>, PhantomData<fn() -> L>);

#[cfg(feature = "alloc")]
impl<L: Len, T: Item + Default> Default for Boxed<L, T> {
    fn default() -> Self {
        Self(vec![T::default(); L::N], PhantomData)
    }
}

#[cfg(feature = "alloc")]
impl<L: Len, T> Deref for Boxed<L, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0[..L::N]
    }
}

#[cfg(feature = "alloc")]
impl<L: Len, T> DerefMut for Boxed<L, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0[..L::N]
    }
}
