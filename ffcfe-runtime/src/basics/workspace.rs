//! The general sweep's memory, as one run of numbers that its users carve up.
//!
//! Its length grows as the square of the state's, which no type can cap. So a small room lies in
//! its owner, and a large one on the heap. Without an allocator the stack lends it for each use.

/// Holds Newton's matrices of 8 components at r = 8.
const INLINE: usize = 896;

/// The numbers in a cache line.
#[cfg(feature = "alloc")]
const LINE: usize = 8;

pub struct Workspace {
    len: usize,
    /// Whether it holds the factors that the path has kept.
    pub has_factors: bool,
    inline: [f64; INLINE],
    #[cfg(feature = "alloc")]
    heap: alloc::vec::Vec<f64>,
}

impl Workspace {
    #[inline(never)]
    pub fn new(len: usize) -> Self {
        Self {
            len,
            has_factors: false,
            inline: [0.0; INLINE],
            #[cfg(feature = "alloc")]
            heap: alloc::vec![0.0; if len > INLINE { len + LINE } else { 0 }],
        }
    }

    pub fn fit(&mut self, len: usize) {
        if len > self.len {
            *self = Self::new(len);
        }
    }

    /// Whether what one user leaves is there for the next.
    pub fn keeps(&self) -> bool {
        cfg!(feature = "alloc") || self.len <= INLINE
    }

    pub fn lend<R>(&mut self, user: impl FnOnce(&mut [f64]) -> R) -> R {
        #[cfg(not(feature = "alloc"))]
        if self.len > INLINE {
            let (mut user, mut result) = (Some(user), None);
            lend_stack(self.len, &mut |scratch| {
                result = user.take().map(|user| user(scratch))
            });
            return result.expect("the stack lends once");
        }
        let scratch = &mut self.inline[..];
        #[cfg(feature = "alloc")]
        let scratch = match self.heap.as_ptr().align_offset(LINE * size_of::<f64>()) {
            _ if self.heap.is_empty() => scratch,
            unaligned => &mut self.heap[unaligned.min(LINE)..],
        };
        user(&mut scratch[..self.len])
    }
}

/// An empty room of the same size: the copy of a heap array may be aligned otherwise.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::new(self.len)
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
