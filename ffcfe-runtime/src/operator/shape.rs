//! The shape of an array that is stored row by row.

use core::ops::Deref;

use crate::Error;

const MAX_AXES: usize = 4;

/// The largest size, and the most entries of an array.
pub const MAX_SIZE: f64 = (1u64 << 27) as f64;

/// Dereferences to the length of each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    lengths: [usize; MAX_AXES],
    axes: usize,
}

impl Deref for Shape {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.lengths[..self.axes]
    }
}

impl Shape {
    pub fn new(name: &'static str, lengths: &[i128]) -> Result<Self, Error> {
        let axes = lengths.len();
        Error::unless_within("the number of axes", axes as f64, MAX_AXES as f64)?;
        let mut shape = Self {
            lengths: [1; MAX_AXES],
            axes,
        };
        for (own, &len) in shape.lengths.iter_mut().zip(lengths) {
            Error::unless(
                len >= 0,
                name,
                len as f64,
                "given a length that is not negative",
            )?;
            Error::unless_within(name, len as f64, MAX_SIZE)?;
            *own = len as usize;
        }
        // An empty array's strides must not overflow either.
        let entries = shape.iter().map(|&len| len.max(1) as f64).product();
        Error::unless_within(name, entries, MAX_SIZE).map(|()| shape)
    }

    pub fn entries(&self) -> usize {
        self.iter().product()
    }

    /// The distance between neighbours on an `axis`.
    pub fn stride(&self, axis: usize) -> usize {
        self[axis + 1..].iter().product()
    }
}

#[cfg(feature = "fft")]
impl Shape {
    /// The first so many `axes`.
    pub fn leading(self, axes: usize) -> Self {
        let lengths = core::array::from_fn(|axis| if axis < axes { self[axis] } else { 1 });
        Self { lengths, axes }
    }

    /// The entry at the place of `a` less that of `b`, with every axis periodic.
    pub fn difference(&self, mut a: usize, mut b: usize) -> usize {
        let (mut entry, mut stride) = (0, 1);
        for &len in self.iter().rev() {
            entry += (a % len + len - b % len) % len * stride;
            (a, b, stride) = (a / len, b / len, stride * len);
        }
        entry
    }
}
