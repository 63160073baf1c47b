//! The arguments that describe a system: its variables, params, structure and energy.

use proc_macro2::TokenStream;

use super::arguments::{Argument, Arguments, Let};
use super::diagnostic::{Checked, Place};
use super::formula::{Formula, Symbol};
use super::parser::{Parser, parse};
use super::scope::{Meaning, Scope};
use super::tokens::{Token, items, take_attributes};

/// The longest state that is unrolled.
const MAX_DIMENSION: usize = 64;

pub(crate) struct Hamiltonian {
    /// In the order of the state: every q, then every p; or y.
    pub(crate) variables: Vec<Declaration>,
    /// The rows of S, unless the structure is the canonical one.
    pub(crate) structure: Option<Vec<Vec<Formula>>>,
    pub(crate) sizes: Vec<Declaration>,
    pub(crate) params: Vec<Declaration>,
    pub(crate) operators: Vec<Declaration>,
    pub(crate) lets: Vec<Formula>,
    pub(crate) energy: Formula,
    /// The key `H`, which takes the blame for the formula as a whole.
    pub(crate) place: Place,
}

pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) place: Place,
    /// The length, for an array.
    pub(crate) length: Option<Formula>,
    pub(crate) attributes: Vec<TokenStream>,
}

impl Hamiltonian {
    pub(crate) fn is_lattice(&self) -> bool {
        self.variables
            .iter()
            .chain(&self.params)
            .any(|declaration| declaration.length.is_some())
    }

    /// The system, or `None` if the arguments describe a method alone.
    pub(super) fn read(arguments: &Arguments<'_>) -> Checked<Option<Self>> {
        let Some(energy) = arguments.get("H") else {
            return check_no_system(arguments).map(|()| None);
        };
        let mut names = Names {
            scope: Scope::new("declare it in `params = […]`"),
            sizes: Vec::new(),
        };
        let variables = names.variables(arguments, energy)?;
        let params = names.list(arguments.get("params"), 0, Symbol::Param)?;
        let operators = names.operators(arguments.get("operators"))?;
        let Names { mut scope, sizes } = names;
        let lets = read_lets(&mut scope, &arguments.lets, energy)?;
        let structure = arguments
            .get("S")
            .map(|rows| read_structure(&scope, rows, variables.len()))
            .transpose()?;
        let hamiltonian = Self {
            energy: parse(&scope, energy.value, energy.place())?,
            place: energy.key.place(),
            variables,
            structure,
            sizes,
            params,
            operators,
            lets,
        };
        hamiltonian.check_kind(arguments)?;
        Ok(Some(hamiltonian))
    }

    /// Refuses what belongs to the other kind of system.
    fn check_kind(&self, arguments: &Arguments<'_>) -> Checked<()> {
        if self.is_lattice() {
            if let Some(structure) = arguments.get("S") {
                return Err(structure
                    .key
                    .error("`S` does not go with arrays; declare a lattice with `q` and `p`"));
            }
        } else if let Some(operator) = self.operators.first() {
            return Err(operator
                .place
                .error("an operator acts on an array; declare one, as in `q = [q[n]]`"));
        } else if let Some(variable) = self.variables.get(MAX_DIMENSION) {
            return Err(variable.place.error(format!(
                "this passes the limit of {MAX_DIMENSION} plain variables; use arrays, as in `q = [q[100]]`"
            )));
        }
        Ok(())
    }
}

fn check_no_system(arguments: &Arguments<'_>) -> Checked<()> {
    let keys = ["q", "p", "y", "S", "params", "operators"].into_iter();
    let stray = keys
        .filter_map(|key| arguments.get(key))
        .map(|argument| argument.key);
    let Some(stray) = stray
        .chain(arguments.lets.iter().map(|binding| binding.name))
        .next()
    else {
        return Ok(());
    };
    Err(match arguments.get("h") {
        Some(step) => step
            .key
            .error("the Hamiltonian is missing; `h` is the step, so write `H = …`"),
        None => {
            stray.error("this belongs to a system, but the Hamiltonian is missing; add `H = …`")
        }
    })
}

struct Names {
    scope: Scope,
    sizes: Vec<Declaration>,
}

impl Names {
    fn variables(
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

    /// Declares each `name` or `name[length]` of a list, numbering them from `first`.
    fn list(
        &mut self,
        list: Option<Argument<'_>>,
        first: usize,
        symbol: fn(usize) -> Symbol,
    ) -> Checked<Vec<Declaration>> {
        let mut declarations = Vec::new();
        for (attributes, name, rest) in entries(list)? {
            let symbol = symbol(first + declarations.len());
            let length = match rest {
                [] => None,
                [brackets] if brackets.square().is_some() => Some(brackets),
                [stray, ..] => {
                    self.scope.fresh(name)?;
                    return Err(stray.error("expected a comma; list each name as `x` or `x[length]`, with no type or value"));
                }
            };
            self.scope.declare(
                name,
                if length.is_some() {
                    Meaning::Array(symbol)
                } else {
                    Meaning::Scalar(symbol)
                },
            )?;
            let length = length.map(|brackets| self.length(brackets)).transpose()?;
            declarations.push(Declaration {
                name: name.text(),
                place: name.place(),
                length,
                attributes,
            });
        }
        Ok(declarations)
    }

    /// Reads a length. A name that is new to it becomes a size.
    fn length(&mut self, brackets: &Token) -> Checked<Formula> {
        let tokens = brackets.square().unwrap_or_default();
        self.declare_sizes(tokens)?;
        parse(&self.scope, tokens, brackets.place())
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
                    length: None,
                    attributes: Vec::new(),
                });
            }
        }
        Ok(())
    }

    fn operators(&mut self, list: Option<Argument<'_>>) -> Checked<Vec<Declaration>> {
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
                length: None,
                attributes,
            });
        }
        Ok(operators)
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

fn read_lets(scope: &mut Scope, lets: &[Let<'_>], energy: Argument<'_>) -> Checked<Vec<Formula>> {
    // A `let` may mention the index of a sum that it is later used in.
    let mut sites = Vec::new();
    for tokens in lets
        .iter()
        .map(|binding| binding.value)
        .chain([energy.value])
    {
        find_indices(tokens, &mut sites);
    }
    for binding in lets {
        scope.declare(binding.name, Meaning::LaterLet)?;
    }
    sites.retain(|(name, _)| scope.get(name).is_none());

    let mut formulas = Vec::new();
    for binding in lets {
        let mut indices = sites.clone();
        if let Some(index) = binding.index {
            indices.push((scope.fresh(index)?.to_owned(), Symbol::Argument));
        }
        let mut parser = Parser::new(scope, indices);
        let formula = parser.whole(binding.value, binding.name.place())?;
        let meaning = Meaning::Let {
            number: formulas.len(),
            indexed: binding.index.is_some(),
            depth: parser.deepest,
        };
        scope.set(&binding.name.text(), meaning);
        formulas.push(formula);
    }
    Ok(formulas)
}

/// Collects each name that stands before an `in`.
fn find_indices(tokens: &[Token], found: &mut Vec<(String, Symbol)>) {
    if let [index, keyword, ..] = tokens
        && keyword.word() == Some("in")
        && let Some(name) = index.word()
        && found.iter().all(|(known, _)| known != name)
    {
        found.push((name.to_owned(), Symbol::Site(name.to_owned())));
    }
    for inside in tokens.iter().filter_map(Token::round) {
        find_indices(inside, found);
    }
}

fn read_structure(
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
