//! The `let`s, each of which may use those above it.

use super::arguments::Let;
use super::diagnostic::Checked;
use super::formula::{Binding, Symbol};
use super::parser::Parser;
use super::scope::{Meaning, Scope};
use super::tokens::Token;

/// A `let` may mention the index of a sum that it is later used in: one of its own, or of the `sites`.
pub(super) fn read(
    scope: &mut Scope,
    lets: &[Let<'_>],
    mut sites: Vec<String>,
) -> Checked<Vec<Binding>> {
    for binding in lets {
        find_indices(binding.value, &mut sites);
        scope.declare(binding.name, Meaning::LaterLet)?;
    }
    sites.retain(|name| scope.get(name).is_none());
    let mut bindings = Vec::new();
    for Let {
        name,
        parameters,
        value,
    } in lets
    {
        let mut indices = as_sites(&sites);
        for (number, parameter) in parameters.iter().enumerate() {
            let word = scope.fresh(parameter)?;
            if indices[sites.len()..]
                .iter()
                .any(|(earlier, _)| earlier == word)
            {
                return Err(
                    parameter.error(format!("`{word}` is declared twice; choose another name"))
                );
            }
            indices.push((word.to_owned(), Symbol::Argument(number)));
        }
        let mut parser = Parser::new(scope, indices);
        let formula = parser.whole(value, name.place())?;
        let are_indices: Vec<_> = (0..parameters.len())
            .map(|number| parser.counted.contains(&number))
            .collect();
        let meaning = Meaning::Let {
            number: bindings.len(),
            are_indices: are_indices.clone(),
            depth: parser.deepest,
        };
        scope.set(&name.text(), meaning);
        bindings.push(Binding {
            name: name.text(),
            are_indices,
            sum_depth: formula.sum_depth(&bindings),
            formula,
        });
    }
    Ok(bindings)
}

pub(super) fn as_sites(names: &[String]) -> Vec<(String, Symbol)> {
    names
        .iter()
        .map(|name| (name.clone(), Symbol::Site(name.clone())))
        .collect()
}

/// Collects each name that stands before an `in`.
pub(super) fn find_indices(tokens: &[Token], found: &mut Vec<String>) {
    if let [index, keyword, ..] = tokens
        && keyword.word() == Some("in")
        && let Some(name) = index.word()
        && found.iter().all(|known| known != name)
    {
        found.push(name.to_owned());
    }
    for inside in tokens.iter().filter_map(Token::round) {
        find_indices(inside, found);
    }
}
