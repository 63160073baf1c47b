//! The lists that declare variables, params and operators, and with them the sizes of arrays.

use proc_macro2::TokenStream;

use super::arguments::{Argument, Arguments};
use super::diagnostic::{Checked, Place};
use super::formula::{Formula, Symbol};
use super::parser::parse;
use super::scope::{Meaning, Scope};
use super::tokens::{Token, items, take_attributes};

const MAX_AXES: usize = 4;

pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) place: Place,
    /// The length of each axis; none unless it is an array.
    pub(crate) shape: Vec<Formula>,
    pub(crate) attributes: Vec<TokenStream>,
}

impl Declaration {
    pub(crate) fn is_array(&self) -> bool {
        !self.shape.is_empty()
    }
}

/// The names declared so far.
pub(super) struct Names {
    pub(super) scope: Scope,
    pub(super) sizes: Vec<Declaration>,
}

impl Names {
    pub(super) fn new() -> Self {
        Self {
            scope: Scope::new("declare it in `params = […]`"),
            sizes: Vec::new(),
        }
    }

    pub(super) fn variables(
        &mut self,
        arguments: &Arguments<'_>,
        energy: Argument<'_>,
    ) -> Checked<Vec<Declaration>> {
        let [q, p, y, structure] = ["q", "p", "y", "S"].map(|key| arguments.get(key));
        let (first, variables) = match (q, p, y, structure) {
            (None, None, Some(y), Some(_)) => (y, self.list(Some(y), 0, Symbol::Variable)?),
            (Some(q), Some(p), None, None) => {
                let mut variables = self.list(Some(q), 0, Symbol::Variable)?;
                let momenta = self.list(Some(p), variables.len(), Symbol::Variable)?;
                if variables.len() != momenta.len() {
                    return Err(p.place().error(format!(
                        "`q` lists {} and `p` lists {}; give each coordinate one momentum",
                        variables.len(),
                        momenta.len()
                    )));
                }
                variables.extend(momenta);
                (q, variables)
            }
            (None, None, Some(y), None) => {
                return Err(y.key.error("`y` needs a structure; add `S = [[…], …]`"));
            }
            (_, _, Some(stray), _) | (_, _, _, Some(stray)) => {
                return Err(stray
                    .key
                    .error("declare the variables either with `q` and `p`, or with `y` and `S`"));
            }
            (Some(q), None, ..) => {
                return Err(q.key.error("the momenta are missing; add `p = […]`"));
            }
            (None, Some(p), ..) => {
                return Err(p.key.error("the coordinates are missing; add `q = […]`"));
            }
            (None, None, ..) => {
                return Err(energy
                    .key
                    .error("the variables are missing; add `q = […], p = […]`"));
            }
        };
        if variables.is_empty() {
            return Err(first
                .place()
                .error("a system needs variables; name at least one"));
        }
        Ok(variables)
    }

    /// Declares each `name` or `name[n, m]` of a list, numbering them from `first`.
    pub(super) fn list(
        &mut self,
        list: Option<Argument<'_>>,
        first: usize,
        symbol: fn(usize) -> Symbol,
    ) -> Checked<Vec<Declaration>> {
        let mut declarations = Vec::new();
        for (attributes, name, rest) in entries(list)? {
            let symbol = symbol(first + declarations.len());
            self.scope.fresh(name)?;
            let lengths = match rest {
                [] => Vec::new(),
                [brackets] if brackets.square().is_some() => lengths(brackets)?,
                [stray, ..] => return Err(stray.error(
                    "expected a comma; list each name as `x` or `x[length]`, with no type or value",
                )),
            };
            let meaning = match lengths.len() {
                0 => Meaning::Scalar(symbol),
                axes => Meaning::Array(symbol, axes),
            };
            self.scope.declare(name, meaning)?;
            let shape = lengths
                .into_iter()
                .map(|tokens| self.length(tokens))
                .collect::<Checked<_>>()?;
            declarations.push(Declaration {
                name: name.text(),
                place: name.place(),
                shape,
                attributes,
            });
        }
        Ok(declarations)
    }

    /// Reads a length. A name that is new to it becomes a size.
    fn length(&mut self, tokens: &[Token]) -> Checked<Formula> {
        self.declare_sizes(tokens)?;
        parse(&self.scope, tokens, tokens[0].place())
    }

    pub(super) fn index_lists(&mut self, list: Option<Argument<'_>>) -> Checked<Vec<Declaration>> {
        let lists = self.list(list, 0, Symbol::List)?;
        match lists.iter().find(|list| !list.is_array()) {
            Some(Declaration { name, place, .. }) => Err(place.error(format!(
                "a list of indices needs a length; write `{name}[m]`, or `{name}[m, 2]` for pairs"
            ))),
            None => Ok(lists),
        }
    }

    fn declare_sizes(&mut self, tokens: &[Token]) -> Checked<()> {
        for token in tokens {
            self.declare_sizes(token.round().unwrap_or_default())?;
            if token
                .word()
                .is_some_and(|name| self.scope.get(name).is_none())
            {
                self.scope
                    .declare(token, Meaning::Scalar(Symbol::Size(self.sizes.len())))?;
                self.sizes.push(Declaration {
                    name: token.text(),
                    place: token.place(),
                    shape: Vec::new(),
                    attributes: Vec::new(),
                });
            }
        }
        Ok(())
    }

    pub(super) fn operators(&mut self, list: Option<Argument<'_>>) -> Checked<Vec<Declaration>> {
        let mut operators = Vec::new();
        for (attributes, name, rest) in entries(list)? {
            self.scope
                .declare(name, Meaning::Operator(operators.len()))?;
            if let Some(stray) = rest.first() {
                return Err(
                    stray.error("expected a comma; an operator is declared by its name alone")
                );
            }
            operators.push(Declaration {
                name: name.text(),
                place: name.place(),
                shape: Vec::new(),
                attributes,
            });
        }
        Ok(operators)
    }
}

/// The tokens of each length between these `brackets`.
fn lengths(brackets: &Token) -> Checked<Vec<&[Token]>> {
    let lengths = items(brackets.square().unwrap_or_default())?;
    match lengths.get(MAX_AXES) {
        Some(extra) => Err(extra[0].error(format!(
            "this passes the limit of {MAX_AXES} indices; merge two axes into one"
        ))),
        None if lengths.is_empty() => Err(brackets.error("a length is missing here; write `[n]`")),
        None => Ok(lengths),
    }
}

/// An item of a list: its attributes, its first token and the others.
type Entry<'t> = (Vec<TokenStream>, &'t Token, &'t [Token]);

fn entries(list: Option<Argument<'_>>) -> Checked<Vec<Entry<'_>>> {
    let Some(list) = list else {
        return Ok(Vec::new());
    };
    items(list.list()?)?
        .into_iter()
        .map(|mut item| {
            let start = item[0].place();
            let attributes = take_attributes(&mut item);
            let (name, rest) = item
                .split_first()
                .ok_or_else(|| start.error("a name must follow this attribute"))?;
            Ok((attributes, name, rest))
        })
        .collect()
}
