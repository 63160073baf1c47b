//! The rows of `S`.

use super::arguments::Argument;
use super::diagnostic::{Checked, Place};
use super::formula::Formula;
use super::parser::parse;
use super::scope::Scope;
use super::tokens::items;

pub(super) fn read(
    scope: &Scope,
    structure: Argument<'_>,
    dimension: usize,
) -> Checked<Vec<Vec<Formula>>> {
    let rows = items(structure.list()?)?;
    let wrong_size = |place: Place, what: &str| {
        place.error(format!(
            "`y` has {dimension} variables, so write {dimension} {what}"
        ))
    };
    if rows.len() != dimension {
        return Err(wrong_size(structure.place(), "rows, each as `[…]`"));
    }
    rows.into_iter()
        .map(|row| {
            let place = row[0].place();
            let entries = row[0]
                .square()
                .filter(|_| row.len() == 1)
                .ok_or_else(|| place.error("write each row of `S` as `[…]`"))?;
            let entries = items(entries)?;
            if entries.len() != dimension {
                return Err(wrong_size(place, "entries in each row"));
            }
            entries
                .into_iter()
                .map(|entry| parse(scope, entry, place))
                .collect()
        })
        .collect()
}
