//! The memory of the general sweep and of Newton's iteration, as runs of numbers that users carve up.
//!
//! Its length grows as the square of the state's, which no type can cap. So a small workspace lies in
//! its owner, and a large one on the heap. Without an allocator the stack lends it for each use.

/// Holds Newton's matrices of 8 components at r = 8.
const INLINE: usize = 896;

/// The numbers in a cache line.
#[cfg(feature = "alloc")]
const LINE: usize = 8;

/// Scratch memory, which any user may overwrite, and after it the memory for Newton's factors.
pub struct Workspace {
    scratch: usize,
    len: usize,
    inline: [f64; INLINE],
    #[cfg(feature = "alloc")]
    heap: alloc::vec::Vec<f64>,
}

impl Workspace {
    /// With so many zeros of each kind.
    #[inline(never)]
    pub fn new([scratch, factors]: [usize; 2]) -> Self {
        let len = scratch + factors;
        Self {
            scratch,
            len,
            inline: [0.0; INLINE],
            #[cfg(feature = "alloc")]
            heap: alloc::vec![0.0; if len > INLINE { len + LINE } else { 0 }],
        }
    }

    /// Grows to these lengths if it is shorter.
    pub fn fit(&mut self, [scratch, factors]: [usize; 2]) {
        if scratch > self.scratch || factors > self.len - self.scratch {
            *self = Self::new([scratch, factors]);
        }
    }

    /// Whether the factors that one user leaves are there for the next.
    pub fn keeps_factors(&self) -> bool {
        cfg!(feature = "alloc") || self.len <= INLINE
    }

    /// Lends the scratch memory.
    pub fn lend<R>(&mut self, user: impl FnOnce(&mut [f64]) -> R) -> R {
        self.lend_front(self.scratch, user)
    }

    /// Lends the scratch memory and the factors.
    pub fn lend_all<R>(&mut self, user: impl FnOnce([&mut [f64]; 2]) -> R) -> R {
        let scratch = self.scratch;
        self.lend_front(self.len, |all| user(all.split_at_mut(scratch).into()))
    }

    fn lend_front<R>(&mut self, len: usize, user: impl FnOnce(&mut [f64]) -> R) -> R {
        #[cfg(not(feature = "alloc"))]
        if len > INLINE {
            let (mut user, mut result) = (Some(user), None);
            lend_stack(len, &mut |all| result = user.take().map(|user| user(all)));
            return result.expect("the stack lends once");
        }
        let all = &mut self.inline[..];
        #[cfg(feature = "alloc")]
        let all = match self.heap.as_ptr().align_offset(LINE * size_of::<f64>()) {
            _ if self.heap.is_empty() => all,
            unaligned => &mut self.heap[unaligned.min(LINE)..],
        };
        user(&mut all[..len])
    }
}

/// An empty workspace of the same size: the copy of a heap array may be aligned otherwise.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::new([self.scratch, self.len - self.scratch])
    }
}

#[cfg(not(feature = "alloc"))]
fn lend_stack(len: usize, user: &mut dyn FnMut(&mut [f64])) {
    #[inline(never)]
    fn lend<const LEN: usize>(len: usize, user: &mut dyn FnMut(&mut [f64])) {
        user(&mut [0.0; LEN][..len]);
    }
    macro_rules! smallest_that_fits {
        ($($power:literal)*) => {
            match len {
                $(_ if len <= 1 << $power => lend::<{ 1 << $power }>(len, user),)*
                _ => lend::<{ 1 << 24 }>(len, user),
            }
        };
    }
    smallest_that_fits!(10 11 12 13 14 15 16 17 18 19 20 21 22 23);
}

/// Takes `len` items from the front of `scratch`.
#[inline(always)]
pub fn carve<'a, T: bytemuck::Pod>(scratch: &mut &'a mut [f64], len: usize) -> &'a mut [T] {
    let (front, rest) = core::mem::take(scratch).split_at_mut(len * size_of::<T>().div_ceil(8));
    *scratch = rest;
    &mut bytemuck::cast_slice_mut(front)[..len]
}
