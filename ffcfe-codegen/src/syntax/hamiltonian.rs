//! The arguments that describe a system: its variables, params, structure and energy.

use super::arguments::{Argument, Arguments, Let};
use super::declarations::{Declaration, Names};
use super::diagnostic::{Checked, Place};
use super::formula::{Formula, Symbol};
use super::parser::{Parser, parse};
use super::scope::{Meaning, Scope};
use super::tokens::{Token, items};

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
    pub(crate) let_names: Vec<String>,
    pub(crate) energy: Formula,
    /// The key `H`, which takes the blame for the formula as a whole.
    pub(crate) place: Place,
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
        let mut names = Names::new();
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
            let_names: arguments.lets.iter().map(|it| it.name.text()).collect(),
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
