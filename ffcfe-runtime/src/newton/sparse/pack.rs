//! Complex arithmetic on vectors.

use crate::number::{Isa, Packed};

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub struct Pack<S, V> {
    _isa: S,
    pub re: V,
    pub im: V,
}

impl<S: Isa, V: Packed<S>> Pack<S, V> {
    #[inline(always)]
    pub fn new(isa: S, re: V, im: V) -> Self {
        Self { _isa: isa, re, im }
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let square = self.re * self.re + self.im * self.im;
        Self {
            re: self.re / square,
            im: -self.im / square,
            ..self
        }
    }

    /// Entry `at` of an array that holds each entry's real parts, then its imaginary parts.
    #[inline(always)]
    pub fn read(isa: S, entries: &[f64], at: usize) -> Self {
        let entry = &entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        Self {
            _isa: isa,
            re: V::read(isa, entry, 0),
            im: V::read(isa, entry, V::WIDTH),
        }
    }

    #[inline(always)]
    pub fn write(self, entries: &mut [f64], at: usize) {
        let entry = &mut entries[2 * V::WIDTH * at..][..2 * V::WIDTH];
        self.re.write(entry, 0);
        self.im.write(entry, V::WIDTH);
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, -(self.im * other.im)),
            im: self.re.mul_add(other.im, self.im * other.re),
            ..self
        }
    }

    /// `self` − a·b.
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        Self {
            re: a.im.mul_add(b.im, (-a.re).mul_add(b.re, self.re)),
            im: (-a.im).mul_add(b.re, (-a.re).mul_add(b.im, self.im)),
            ..self
        }
    }
}
