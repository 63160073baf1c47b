//! `force = […]`: a formula for each momentum, or for each variable of `y`.
//!
//! The formula for an array holds at every entry. It names that entry's indices by using them, as in
//! `-c*p[i, k]`.

use super::arguments::{Argument, Let};
use super::declarations::Declaration;
use super::diagnostic::Checked;
use super::formula::Formula;
use super::lets::{as_sites, find_indices};
use super::parser::{Parser, counted};
use super::scope::Scope;
use super::tokens::{Token, items};

pub(crate) struct Force {
    /// The variable that it is added to.
    pub(crate) variable: usize,
    /// A name for each axis of that; none if the formula uses none.
    pub(crate) indices: Vec<String>,
    pub(crate) formula: Formula,
}

/// A force whose formula is still to be read, once the `let`s have been.
pub(super) struct Unread<'t> {
    variable: usize,
    axes: usize,
    indices: Vec<String>,
    tokens: &'t [Token],
}

/// The variables from the `first` on are those that are pushed.
pub(super) fn sort<'t>(
    argument: Argument<'t>,
    (variables, first): (&[Declaration], usize),
    scope: &Scope,
    lets: &[Let<'_>],
) -> Checked<Vec<Unread<'t>>> {
    let formulas = items(argument.list()?)?;
    let count = variables.len() - first;
    if formulas.len() != count {
        let list = if first == 0 { "y" } else { "p" };
        return Err(argument.place().error(format!(
            "`{list}` lists {count}, so write {}, with 0 where there is no force",
            counted(count, "formula", "formulas")
        )));
    }
    let unread = |(tokens, variable): (&'t [Token], usize)| {
        let Declaration { name, shape, .. } = &variables[variable];
        let mut taken: Vec<_> = lets.iter().map(|binding| binding.name.text()).collect();
        find_indices(tokens, &mut taken);
        let is_new =
            |word: &str| scope.get(word).is_none() && taken.iter().all(|name| name != word);
        let mut uses = Vec::new();
        find_uses(tokens, lets, &is_new, &mut uses);
        uses.retain(|(_, indices)| indices.len() == shape.len());
        let own = uses
            .iter()
            .find(|(array, _)| array == name)
            .or(uses.first());
        Unread {
            variable,
            axes: shape.len(),
            indices: own.map_or_else(Vec::new, |(_, indices)| indices.clone()),
            tokens,
        }
    };
    Ok(formulas.into_iter().zip(first..).map(unread).collect())
}

/// Collects each `array[i, j]` and each `let`'s `name(i, j)` whose indices are distinct new names.
fn find_uses<'t>(
    tokens: &'t [Token],
    lets: &[Let<'_>],
    is_new: &dyn Fn(&str) -> bool,
    found: &mut Vec<(&'t str, Vec<String>)>,
) {
    for (at, token) in tokens.iter().enumerate() {
        let Some(inside) = token.square().or(token.round()) else {
            continue;
        };
        let takes_indices = |name: &&str| {
            token.square().is_some() || lets.iter().any(|binding| binding.name.word() == Some(name))
        };
        let mut names = Vec::new();
        let mut add = |item: &[Token]| match item {
            [only] if only.word().is_some_and(is_new) && !names.contains(&only.text()) => {
                names.push(only.text());
                true
            }
            _ => false,
        };
        if let Some(name) = tokens[..at]
            .last()
            .and_then(Token::word)
            .filter(takes_indices)
            && items(inside).is_ok_and(|items| items.into_iter().all(&mut add))
        {
            found.push((name, names));
        }
        find_uses(inside, lets, is_new, found);
    }
}

impl Unread<'_> {
    /// Adds the names of its indices and of its sums' to the `sites`.
    pub(super) fn find_indices(&self, sites: &mut Vec<String>) {
        sites.extend(self.indices.iter().cloned());
        find_indices(self.tokens, sites);
    }

    pub(super) fn read(self, scope: &Scope) -> Checked<Force> {
        let formula =
            Parser::new(scope, as_sites(&self.indices)).whole(self.tokens, self.tokens[0].place());
        let formula = formula.map_err(|mut mistake| {
            if self.indices.len() < self.axes && mistake.message.starts_with("unknown name") {
                mistake.message += &format!(
                    ". If it is an index, name all {} in one place, in an entry of an array or in the arguments of a `let`",
                    self.axes
                );
            }
            mistake
        })?;
        Ok(Force {
            variable: self.variable,
            indices: self.indices,
            formula,
        })
    }
}
