//! The arguments that describe a system: its variables, params, structure, energy and forces.

use super::arguments::Arguments;
use super::declarations::{Declaration, Names};
use super::diagnostic::{Checked, Place};
use super::force::{self, Force};
use super::formula::{Binding, Formula, Symbol};
use super::parser::parse;
use super::{lets, structure};

/// The longest state that is unrolled.
const MAX_DIMENSION: usize = 64;

pub(crate) struct Hamiltonian {
    /// In the order of the state: every q, then every p; or y.
    pub(crate) variables: Vec<Declaration>,
    /// The rows of S, unless the structure is the canonical one.
    pub(crate) structure: Option<Vec<Vec<Formula>>>,
    pub(crate) sizes: Vec<Declaration>,
    pub(crate) params: Vec<Declaration>,
    /// The lists of indices.
    pub(crate) lists: Vec<Declaration>,
    pub(crate) operators: Vec<Declaration>,
    pub(crate) lets: Vec<Binding>,
    pub(crate) energy: Formula,
    pub(crate) forces: Vec<Force>,
    /// The key `H`, which takes the blame for the formula as a whole.
    pub(crate) place: Place,
}

impl Hamiltonian {
    pub(crate) fn is_lattice(&self) -> bool {
        self.variables
            .iter()
            .chain(&self.params)
            .chain(&self.lists)
            .any(Declaration::is_array)
    }

    /// The system, or `None` if the arguments describe a method alone.
    pub(super) fn read(arguments: &Arguments<'_>) -> Checked<Option<Self>> {
        let Some(energy) = arguments.get("H") else {
            return check_no_system(arguments).map(|()| None);
        };
        let mut names = Names::new();
        let variables = names.variables(arguments, energy)?;
        let params = names.list(arguments.get("params"), 0, Symbol::Param)?;
        let lists = names.index_lists(arguments.get("indices"))?;
        let operators = names.operators(arguments.get("operators"))?;
        let Names { mut scope, sizes } = names;
        let first_pushed = if arguments.get("S").is_some() {
            0
        } else {
            variables.len() / 2
        };
        let forces = match arguments.get("force") {
            Some(list) => force::sort(list, (&variables, first_pushed), &scope, &arguments.lets)?,
            None => Vec::new(),
        };
        let mut sites = Vec::new();
        lets::find_indices(energy.value, &mut sites);
        forces
            .iter()
            .for_each(|force| force.find_indices(&mut sites));
        let lets = lets::read(&mut scope, &arguments.lets, sites)?;
        let structure = arguments
            .get("S")
            .map(|rows| structure::read(&scope, rows, variables.len()))
            .transpose()?;
        let hamiltonian = Self {
            energy: parse(&scope, energy.value, energy.place())?,
            forces: forces
                .into_iter()
                .map(|force| force.read(&scope))
                .collect::<Checked<_>>()?,
            place: energy.key.place(),
            variables,
            structure,
            sizes,
            params,
            operators,
            lets,
            lists,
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
    let keys = [
        "q",
        "p",
        "y",
        "S",
        "params",
        "indices",
        "operators",
        "force",
    ]
    .into_iter();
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
