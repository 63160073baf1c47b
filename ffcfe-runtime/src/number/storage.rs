//! Where arrays live: in their owner, or on the heap.

#[cfg(feature = "alloc")]
use core::ops::Deref;
use core::ops::DerefMut;

use super::{Arr, Item, Len};

/// A place for arrays.
pub trait Storage: Copy + 'static {
    /// `L::N` items, if the length is known at compile time.
    type Array<L: Len, T: Item + Default>: DerefMut<Target = [T]> + Clone + Default + Send + Sync;

    /// An array of the length `len`, which must then be `L::N`.
    fn zeros<L: Len, T: Item + Default>(_len: usize) -> Self::Array<L, T> {
        Default::default()
    }

    /// The distance between rows of `len` numbers.
    fn stride(len: usize) -> usize {
        len
    }
}

/// In their owner.
#[derive(Clone, Copy)]
pub struct Inline;

impl Storage for Inline {
    type Array<L: Len, T: Item + Default> = Arr<L, T>;
}

/// On the heap if there is one, for tables whose copies would overflow a stack.
#[derive(Clone, Copy)]
pub struct Heap;

impl Storage for Heap {
    #[cfg(feature = "alloc")]
    type Array<L: Len, T: Item + Default> = Boxed<L, T>;
    #[cfg(not(feature = "alloc"))]
    type Array<L: Len, T: Item + Default> = Arr<L, T>;
}

/// On the heap, with a length that is set at run time.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy)]
pub struct AnyLength;

#[cfg(feature = "alloc")]
impl Storage for AnyLength {
    type Array<L: Len, T: Item + Default> = alloc::vec::Vec<T>;

    fn zeros<L: Len, T: Item + Default>(len: usize) -> Self::Array<L, T> {
        alloc::vec![T::default(); len]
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

/// An [`Arr`] that was never on the stack, as one in a `Box` would have been.
#[cfg(feature = "alloc")]
#[derive(Clone)]
pub struct Boxed<L, T>(alloc::vec::Vec<T>, core::marker::PhantomData<fn() -> L>);

#[cfg(feature = "alloc")]
impl<L: Len, T: Item + Default> Default for Boxed<L, T> {
    fn default() -> Self {
        Self(alloc::vec![T::default(); L::N], core::marker::PhantomData)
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
