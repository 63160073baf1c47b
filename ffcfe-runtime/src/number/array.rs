//! Arrays whose length is a type, since stable Rust cannot size one by an associated constant.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

/// What an [`Arr`] can hold.
pub trait Item: Copy + Send + Sync {}
impl<T: Copy + Send + Sync> Item for T {}

/// A length known at compile time.
pub trait Len: Copy + 'static {
    /// The length.
    const N: usize;
    /// That many `T`, side by side.
    type Array<T: Item>: Item;
    /// An array of copies of `value`.
    fn filled<T: Item>(value: T) -> Self::Array<T>;
    /// Its items.
    fn items<T: Item>(array: &Self::Array<T>) -> &[T];
    /// Its items.
    fn items_mut<T: Item>(array: &mut Self::Array<T>) -> &mut [T];
    /// The items of several arrays.
    fn flatten<T: Item>(arrays: &[Self::Array<T>]) -> &[T];
    /// The items of several arrays.
    fn flatten_mut<T: Item>(arrays: &mut [Self::Array<T>]) -> &mut [T];
}

/// The length `LEN`.
#[derive(Clone, Copy, Debug)]
pub struct N<const LEN: usize>;

impl<const LEN: usize> Len for N<LEN> {
    const N: usize = LEN;
    type Array<T: Item> = [T; LEN];

    #[inline(always)]
    fn filled<T: Item>(value: T) -> [T; LEN] {
        [value; LEN]
    }
    #[inline(always)]
    fn items<T: Item>(array: &[T; LEN]) -> &[T] {
        array
    }
    #[inline(always)]
    fn items_mut<T: Item>(array: &mut [T; LEN]) -> &mut [T] {
        array
    }
    #[inline(always)]
    fn flatten<T: Item>(arrays: &[[T; LEN]]) -> &[T] {
        arrays.as_flattened()
    }
    #[inline(always)]
    fn flatten_mut<T: Item>(arrays: &mut [[T; LEN]]) -> &mut [T] {
        arrays.as_flattened_mut()
    }
}

/// The product of two lengths.
#[derive(Clone, Copy, Debug)]
pub struct Times<A, B>(PhantomData<(A, B)>);

impl<A: Len, B: Len> Len for Times<A, B> {
    const N: usize = A::N * B::N;
    type Array<T: Item> = A::Array<B::Array<T>>;

    #[inline(always)]
    fn filled<T: Item>(value: T) -> Self::Array<T> {
        A::filled(B::filled(value))
    }
    #[inline(always)]
    fn items<T: Item>(array: &Self::Array<T>) -> &[T] {
        B::flatten(A::items(array))
    }
    #[inline(always)]
    fn items_mut<T: Item>(array: &mut Self::Array<T>) -> &mut [T] {
        B::flatten_mut(A::items_mut(array))
    }
    #[inline(always)]
    fn flatten<T: Item>(arrays: &[Self::Array<T>]) -> &[T] {
        B::flatten(A::flatten(arrays))
    }
    #[inline(always)]
    fn flatten_mut<T: Item>(arrays: &mut [Self::Array<T>]) -> &mut [T] {
        B::flatten_mut(A::flatten_mut(arrays))
    }
}

/// `L::N` items, used as a slice.
pub struct Arr<L: Len, T: Item>(L::Array<T>);

impl<L: Len, T: Item> Arr<L, T> {
    #[inline(always)]
    pub fn filled(value: T) -> Self {
        Self(L::filled(value))
    }
}

impl<L: Len, T: Item + Default> Default for Arr<L, T> {
    #[inline(always)]
    fn default() -> Self {
        Self::filled(T::default())
    }
}

impl<L: Len, T: Item> Clone for Arr<L, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Len, T: Item> Copy for Arr<L, T> {}

impl<L: Len, T: Item> Deref for Arr<L, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        L::items(&self.0)
    }
}

impl<L: Len, T: Item> DerefMut for Arr<L, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        L::items_mut(&mut self.0)
    }
}

/// Calls `body` with 0 … `L::N` − 1. Up to four calls are written out, however long the body.
#[inline(always)]
pub fn unrolled<L: Len>(mut body: impl FnMut(usize)) {
    macro_rules! calls {
        ($($k:literal)*) => {$(if const { $k < L::N && L::N <= 4 } { body($k); })*};
    }
    calls!(0 1 2 3);
    for k in 0..if const { L::N > 4 } { L::N } else { 0 } {
        body(k);
    }
}
