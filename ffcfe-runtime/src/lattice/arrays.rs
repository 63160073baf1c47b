//! Named arrays that lie end to end, and the entries that indices name in them.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::contract::{Axis, Index};
use crate::operator::{MAX_SIZE, Shape};

/// A named run of entries.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: &'static str,
    pub span: Range<usize>,
    pub shape: Shape,
}

/// The entries of all `arrays`.
pub fn total(arrays: &[Array]) -> usize {
    arrays.last().map_or(0, |array| array.span.end)
}

/// Returns the length of the new array.
pub fn append(arrays: &mut Vec<Array>, name: &'static str, shape: &[i128]) -> Result<usize, Error> {
    let start = total(arrays);
    let shape = Shape::new(name, shape)?;
    let span = start..start + shape.entries();
    arrays.push(Array { name, span, shape });
    Ok(shape.entries())
}

/// Arrays with their entries.
#[derive(Clone, Default)]
pub struct Filled<T> {
    pub arrays: Vec<Array>,
    pub entries: Vec<T>,
}

impl<T: Copy> Filled<T> {
    pub fn clear(&mut self) {
        self.arrays.clear();
        self.entries.clear();
    }

    pub fn append(
        &mut self,
        name: &'static str,
        entries: &[T],
        shape: &[i128],
    ) -> Result<(), Error> {
        Error::unless_length(name, append(&mut self.arrays, name, shape)?, entries.len())?;
        self.entries.extend(entries);
        Ok(())
    }

    pub fn get(&self, index: &Index<'_>, i: i128) -> Result<T, Error> {
        Ok(self.entries[locate(index, &self.arrays, i)?])
    }
}

/// The number that `axis` gives at site `i`.
pub fn place(axis: &Axis, i: i128) -> i128 {
    let place = axis.stride.saturating_mul(i).saturating_add(axis.offset);
    axis.modulus
        .map_or(place, |modulus| place.rem_euclid(modulus))
}

/// The entry that `index` names at site `i` among all `arrays`, if it exists.
pub fn locate(index: &Index<'_>, arrays: &[Array], i: i128) -> Result<usize, Error> {
    let Array { name, span, shape } = &arrays[index.array];
    let mut entry = 0;
    for (number, (axis, &len)) in index.axes.iter().zip(shape.iter()).enumerate() {
        let modulus = axis.modulus.unwrap_or(1);
        Error::unless(
            modulus > 0,
            name,
            modulus as f64,
            "indexed with a positive period",
        )?;
        let index = place(axis, i);
        if !(0..len as i128).contains(&index) {
            return Err(Error::IndexOutOfRange {
                array: name,
                index,
                len,
                axis: number,
                axes: shape.len(),
            });
        }
        entry = entry * len + index as usize;
    }
    Ok(span.start + entry)
}

/// How that entry moves from one site to the next.
pub fn stride(index: &Index<'_>, arrays: &[Array]) -> isize {
    let shape = &arrays[index.array].shape;
    // A longer stride leaves its array at once, and so is never taken.
    let most = MAX_SIZE as i128;
    let of_axis = |(number, axis): (usize, &Axis)| {
        axis.stride.clamp(-most, most) * shape.stride(number) as i128
    };
    index
        .axes
        .iter()
        .enumerate()
        .map(of_axis)
        .sum::<i128>()
        .clamp(-most, most) as isize
}

/// The sites from `i` on before `index` wraps around.
pub fn until_wrap(index: &Index<'_>, i: i128) -> i128 {
    let of_axis = |axis: &Axis| match (axis.modulus, axis.stride) {
        (None, _) | (_, 0) => i128::MAX,
        (Some(modulus), stride @ 1..) => (modulus - 1 - place(axis, i)) / stride + 1,
        (Some(_), stride) => place(axis, i) / -stride + 1,
    };
    index.axes.iter().map(of_axis).min().unwrap_or(i128::MAX)
}
