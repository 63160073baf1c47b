//! From the rows that a sum declares to its runs, in the memory that it has.

use core::ops::Range;

use super::arrays::{Array, Filled, locate, place, stride, until_wrap};
use super::placed::{PlacedSum, Slot, Varying, moved};
use crate::Error;
use crate::contract::{SiteValue, SlotKind, SumRow};
use crate::number::WideFloat;
use crate::operator::MAX_SIZE;

/// The most sites of a nested sum, and the most rows.
const MAX_SITES: f64 = (1u64 << 32) as f64;
const MAX_ROWS: f64 = (1u64 << 24) as f64;

/// The largest bound of an outer index, and the largest entry of a list. Indices then fit `i128`.
pub const MAX_WHOLE: f64 = (1u64 << 31) as f64;

impl PlacedSum {
    /// Becomes a sum over no sites, on a state with `half` so many coordinates.
    pub fn begin(
        &mut self,
        numbers: &[WideFloat],
        kinds: &[SlotKind],
        site_values: usize,
        half: isize,
    ) -> Result<(), Error> {
        let (constants, coefficients) = numbers.split_at(numbers.len() - kinds.len());
        self.wide_constants.clear();
        self.wide_constants.extend(constants);
        self.constants.clear();
        for &constant in constants {
            self.constants
                .push(Error::unless_coefficient(constant, false)?);
        }
        self.slots.clear();
        for (&coefficient, kind) in coefficients.iter().zip(kinds) {
            let coefficient = Error::unless_coefficient(coefficient, true)?;
            self.slots.push(Slot {
                coefficient,
                stride: 0,
                to_conjugate: if kind.is_momentum { -half } else { half },
            });
        }
        self.reads_momenta = kinds.iter().any(|kind| kind.is_momentum);
        self.forms.clear();
        for slots in kinds.chunk_by(|a, b| a.form == b.form) {
            let start = self.forms.last().map_or(0, |form| form.end);
            self.forms.push(start..start + slots.len());
        }
        self.site_values.resize_with(site_values, Varying::default);
        self.lengths.clear();
        self.starts.clear();
        (self.rows, self.sites) = (0, 0);
        Ok(())
    }

    pub fn count_rows(&mut self, range: &Range<i128>) -> Result<(), Error> {
        if !range.is_empty() {
            let bound = range.start.abs().max(range.end.abs());
            Error::unless_within("a bound of an outer sum", bound as f64, MAX_WHOLE)?;
            self.rows += (range.end - range.start) as u64;
        }
        self.check_rows()
    }

    /// A row that wraps around counts once for each run.
    fn check_rows(&self) -> Result<(), Error> {
        let rows = self.rows.max(self.rows.min(1) * self.lengths.len() as u64);
        Error::unless_within("the number of rows in a nested sum", rows as f64, MAX_ROWS)
    }

    pub fn add_row(
        &mut self,
        row: &SumRow<'_>,
        arrays: &[Array],
        params: &Filled<f64>,
    ) -> Result<(), Error> {
        let Range { start, end } = row.range.clone();
        let what = "the number of sites in a sum";
        let sites = end.saturating_sub(start).max(0);
        Error::unless_within(what, sites as f64, MAX_SIZE)?;
        if self.sites == 0 && (sites > 0 || self.rows == 0) {
            self.take_strides(row, arrays, params)?;
        }
        self.sites += sites as u64;
        Error::unless_within(what, self.sites as f64, MAX_SITES)?;
        let mut i = start;
        while i < end {
            i += self.add_run(row, i, arrays, &params.arrays)?;
            self.check_rows()?;
        }
        Ok(())
    }

    fn take_strides(
        &mut self,
        row: &SumRow<'_>,
        arrays: &[Array],
        params: &Filled<f64>,
    ) -> Result<(), Error> {
        for (slot, index) in self.slots.iter_mut().zip(row.slots) {
            slot.stride = stride(index, arrays);
        }
        for (varying, value) in self.site_values.iter_mut().zip(row.site_values) {
            varying.table.clear();
            varying.stride = match value {
                // A lone row has a value for each site, so that `m[i % 2]` does not cut it into bits.
                _ if self.rows == 0 => {
                    for i in row.range.clone() {
                        varying.table.push(match value {
                            SiteValue::Whole(axis) => place(axis, i) as f64,
                            SiteValue::Param(index) => params.get(index, i)?,
                        });
                    }
                    1
                }
                SiteValue::Whole(axis) => axis.stride as isize,
                SiteValue::Param(index) => {
                    varying
                        .table
                        .extend(&params.entries[params.arrays[index.array].span.clone()]);
                    stride(index, &params.arrays)
                }
            };
        }
        Ok(())
    }

    /// Adds the sites from `i` on before any index wraps around, and returns their number.
    fn add_run(
        &mut self,
        row: &SumRow<'_>,
        i: i128,
        arrays: &[Array],
        params: &[Array],
    ) -> Result<i128, Error> {
        let is_nested = self.rows > 0;
        let looked_up = row.site_values.iter().filter_map(|value| match value {
            SiteValue::Param(index) if is_nested => Some((index, params)),
            _ => None,
        });
        let mut reads = row
            .slots
            .iter()
            .map(|index| (index, arrays))
            .chain(looked_up);
        let mut len = row.range.end - i;
        for (index, arrays) in reads.clone() {
            locate(index, arrays, i)?;
            len = len.min(until_wrap(index, i));
        }
        reads.try_for_each(|(index, arrays)| locate(index, arrays, i + len - 1).map(drop))?;

        let of_values = row.site_values.iter().map(|value| match value {
            _ if !is_nested => Ok((i - row.range.start) as usize),
            SiteValue::Whole(axis) => {
                let (number, what) = (place(axis, i), "an index that is used as a number");
                Error::unless_within(what, number.abs() as f64, MAX_WHOLE).map(|()| number as usize)
            }
            SiteValue::Param(index) => {
                Ok(locate(index, params, i)? - params[index.array].span.start)
            }
        });
        let starts = row
            .slots
            .iter()
            .map(|index| locate(index, arrays, i))
            .chain(of_values);
        self.join_or_push(starts, len as usize).map(|()| len)
    }

    /// The rows of a grid often go on where the last one ended.
    fn join_or_push(
        &mut self,
        starts: impl Iterator<Item = Result<usize, Error>> + Clone,
        len: usize,
    ) -> Result<(), Error> {
        let strides = (self.slots.iter().map(|slot| slot.stride))
            .chain(self.site_values.iter().map(|value| value.stride));
        if let Some(last) = self.lengths.last_mut() {
            let earlier =
                &self.starts[self.starts.len() - self.slots.len() - self.site_values.len()..];
            let ends = earlier
                .iter()
                .zip(strides)
                .map(|(&start, stride)| Ok(moved(start, stride, *last)));
            if ends.eq(starts.clone()) {
                *last += len;
                return Ok(());
            }
        }
        self.lengths.push(len);
        for start in starts {
            self.starts.push(start?);
        }
        Ok(())
    }
}
