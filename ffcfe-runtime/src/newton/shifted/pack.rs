//! Complex arithmetic on vectors.

use crate::number::Packed;

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub struct Pack<V>(pub V, pub V);

impl<V: Packed> Pack<V> {
    /// Entry `at` of an array that holds each entry's real parts, then its imaginary parts.
    #[inline(always)]
    pub fn read(self, entries: &[f64], at: usize) -> Self {
        let entry = &entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        Self(self.0.read(entry, 0), self.0.read(entry, V::WIDTH))
    }

    #[inline(always)]
    pub fn write(self, entries: &mut [f64], at: usize) {
        let entry = &mut entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        self.0.write(entry, 0);
        self.1.write(entry, V::WIDTH);
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let Self(re, im) = self;
        let square = re * re + im * im;
        Self(re / square, -im / square)
    }

    #[inline(always)]
    pub fn times(self, Self(c, d): Self) -> Self {
        let Self(a, b) = self;
        Self(a.mul_add(c, -(b * d)), a.mul_add(d, b * c))
    }

    /// `self` − (a + ib)(c + id).
    #[inline(always)]
    pub fn less(self, Self(a, b): Self, Self(c, d): Self) -> Self {
        let re = b.mul_add(d, (-a).mul_add(c, self.0));
        Self(re, (-b).mul_add(c, (-a).mul_add(d, self.1)))
    }
}
