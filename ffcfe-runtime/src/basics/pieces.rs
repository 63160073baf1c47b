//! Long loops on several threads.
//!
//! A loop is halved again and again, and its results are merged along the same tree. That depends on the loop's length
//! alone, so the bits do not depend on the threads.

use core::ops::Range;

use crate::number::{Cpu, MOST_LANES};

/// The shortest piece that is worth another thread's while, and the most pieces.
pub const SHORTEST_PIECE: usize = 8192;
const MOST_PIECES: usize = 64;

/// What a loop writes.
pub trait Columns: Send + Sized {
    fn split_at(self, column: usize) -> (Self, Self);
}

impl Columns for () {
    fn split_at(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

/// A row that is not in use may be empty.
impl Columns for &mut [f64] {
    fn split_at(self, column: usize) -> (Self, Self) {
        self.split_at_mut(column.min(self.len()))
    }
}

impl<C: Columns, const N: usize> Columns for [C; N] {
    fn split_at(self, column: usize) -> (Self, Self) {
        let mut seconds = [const { None }; N];
        let mut places = seconds.iter_mut();
        let firsts = self.map(|all| {
            let (first, second) = all.split_at(column);
            places.next().map(|place| place.replace(second));
            first
        });
        (
            firsts,
            seconds.map(|second| second.expect("each has been split")),
        )
    }
}

impl<A: Columns, B: Columns> Columns for (A, B) {
    fn split_at(self, column: usize) -> (Self, Self) {
        let ((a, c), (b, d)) = (self.0.split_at(column), self.1.split_at(column));
        ((a, b), (c, d))
    }
}

/// Scratch memory of which each piece gets an equal share.
#[cfg(feature = "alloc")]
pub struct Shared<'a>(pub &'a mut [f64]);

#[cfg(feature = "alloc")]
impl Columns for Shared<'_> {
    fn split_at(self, _: usize) -> (Self, Self) {
        let (first, second) = self.0.split_at_mut(half(self.0.len()));
        (Self(first), Self(second))
    }
}

/// In whole vectors.
fn half(len: usize) -> usize {
    len / (2 * MOST_LANES) * MOST_LANES
}

/// The division of a loop.
#[derive(Clone, Copy)]
pub struct Pieces {
    pub len: usize,
    /// A power of two.
    pub count: usize,
    may_fork: bool,
}

impl Pieces {
    /// Of `len` columns.
    pub fn new(cpu: Cpu, len: usize) -> Self {
        Self::no_shorter_than(SHORTEST_PIECE, cpu, len)
    }

    pub fn no_shorter_than(shortest: usize, cpu: Cpu, len: usize) -> Self {
        let most = if cpu.is_parallel { MOST_PIECES } else { 1 };
        Self {
            len,
            count: 1 << (len / shortest).clamp(1, most).ilog2(),
            may_fork: cpu.may_fork,
        }
    }

    /// Lets `work` write each piece of the `columns`.
    pub fn each<C: Columns>(self, columns: C, work: impl Fn(Range<usize>, C) + Sync) {
        self.reduce(columns, work, |(), ()| ());
    }

    /// The same with a result.
    pub fn reduce<C: Columns, R: Send>(
        self,
        columns: C,
        work: impl Fn(Range<usize>, C) -> R + Sync,
        merge: fn(R, R) -> R,
    ) -> R {
        self.divide(0, columns, (&work, merge))
    }

    /// The same from the column `first` on.
    fn divide<C: Columns, R: Send>(
        self,
        first: usize,
        columns: C,
        task @ (work, merge): (&(impl Fn(Range<usize>, C) -> R + Sync), fn(R, R) -> R),
    ) -> R {
        if self.count == 1 || !cfg!(feature = "rayon") {
            return work(first..first + self.len, columns);
        }
        let (middle, count) = (half(self.len), self.count / 2);
        let (front, back) = columns.split_at(middle);
        let front = || {
            Self {
                len: middle,
                count,
                ..self
            }
            .divide(first, front, task)
        };
        let back = || {
            Self {
                len: self.len - middle,
                count,
                ..self
            }
            .divide(first + middle, back, task)
        };
        let (front, back) = match self.may_fork {
            #[cfg(feature = "rayon")]
            true => rayon::join(front, back),
            _ => (front(), back()),
        };
        merge(front, back)
    }
}

/// Does `work` with many loops on one of the threads, if it `is_divided`. Else each loop would wait to wake the caller.
#[cfg(feature = "alloc")]
pub fn among_threads<R: Send>(is_divided: bool, work: impl FnOnce() -> R + Send) -> R {
    match is_divided {
        #[cfg(feature = "rayon")]
        true => rayon::scope(|_| work()),
        _ => work(),
    }
}
