//! Named arrays that lie end to end, and the entries that indices name in them.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::contract::Index;

/// The largest size, and the most sites of one sum.
pub const MAX_SIZE: f64 = (1u64 << 27) as f64;

/// A named run of entries.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: &'static str,
    pub span: Range<usize>,
}

/// The entries of all `arrays`.
pub fn total(arrays: &[Array]) -> usize {
    arrays.last().map_or(0, |array| array.span.end)
}

pub fn append(
    arrays: &mut Vec<Array>,
    name: &'static str,
    len: i128,
) -> Result<Range<usize>, Error> {
    Error::unless(
        len >= 0,
        name,
        len as f64,
        "given a length that is not negative",
    )?;
    Error::unless_within(name, len as f64, MAX_SIZE)?;
    let start = total(arrays);
    let span = start..start + len as usize;
    arrays.push(Array {
        name,
        span: span.clone(),
    });
    Ok(span)
}

/// The entry of its array that `index` names at site `i`.
fn entry_at(index: &Index, i: i128) -> i128 {
    let entry = index.stride.saturating_mul(i).saturating_add(index.offset);
    index
        .modulus
        .map_or(entry, |modulus| entry.rem_euclid(modulus))
}

/// The same entry among all `arrays`, if it exists.
pub fn locate(index: &Index, arrays: &[Array], i: i128) -> Result<usize, Error> {
    let Array { name, span } = &arrays[index.array];
    let modulus = index.modulus.unwrap_or(1);
    Error::unless(
        modulus > 0,
        name,
        modulus as f64,
        "indexed with a positive period",
    )?;
    match entry_at(index, i) {
        entry if (0..span.len() as i128).contains(&entry) => Ok(span.start + entry as usize),
        entry => Err(Error::IndexOutOfRange {
            array: name,
            index: entry,
            len: span.len(),
        }),
    }
}

/// The sites from `i` on before `index` wraps around.
pub fn until_wrap(index: &Index, i: i128) -> i128 {
    match (index.modulus, index.stride) {
        (None, _) | (_, 0) => i128::MAX,
        (Some(modulus), stride @ 1..) => (modulus - 1 - entry_at(index, i)) / stride + 1,
        (Some(_), stride) => entry_at(index, i) / -stride + 1,
    }
}
