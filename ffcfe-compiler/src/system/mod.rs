//! From a Hamiltonian's formula to its derivatives, split by how each part is integrated.

mod algebra;
mod context;
mod continuity;
mod counting;
mod derivative;
mod facts;
mod fault;
mod forms;
mod functions;
mod glossary;
mod grading;
mod graph;
mod groups;
mod index;
mod lattice;
mod legend;
mod lowering;
mod moments;
mod monitors;
mod node;
mod notation;
mod numbering;
mod rewriting;
mod shares;
mod slots;
mod term;
mod vector_field;

pub(crate) use continuity::Continuity;
pub(crate) use facts::Facts;
pub(crate) use glossary::{Gloss, Glossary, SignedPower};
pub(crate) use graph::Graph;
pub(crate) use groups::connected;
pub(crate) use index::{Atom, Count, Index, Position, Range};
pub(crate) use lattice::Lattice;
pub(crate) use legend::SiteValue;
pub(crate) use moments::Moment;
pub(crate) use monitors::{Monitor, monitors};
pub(crate) use node::{Expr, Factor, Leaf, Node};
pub(crate) use notation::Notation;
pub(crate) use numbering::Numbering;
pub(crate) use slots::SlotKind;
pub(crate) use term::Term;
pub(crate) use vector_field::{Contracted, FixedSystem};

use crate::number::Rational;
use crate::syntax::{Checked, Formula, Function, Hamiltonian, Integrals, Place, Request};
use lowering::Lowering;

/// What is not a polynomial takes the rule that is exact for an energy of this degree.
pub(crate) const GENERAL_DEGREE: usize = 4;

pub(crate) struct System<'h> {
    pub(crate) hamiltonian: &'h Hamiltonian,
    pub(crate) graph: Graph,
    pub(crate) glossary: Glossary,
    pub(crate) kind: Kind,
    /// The degree of H that the step's rule must be exact for.
    pub(crate) degree: usize,
    /// Where the formula reaches that degree.
    pub(crate) degree_place: Place,
    pub(crate) properties: Properties,
}

/// As the runtime's, but for what only the kernels tell.
#[derive(Clone, Copy)]
pub(crate) struct Properties {
    pub(crate) is_autonomous: bool,
    pub(crate) is_conserved: bool,
    pub(crate) is_guarded: bool,
    pub(crate) has_kinks: bool,
    pub(crate) has_contacts: bool,
    pub(crate) has_jumps: bool,
    pub(crate) jumps_with_param: bool,
}

pub(crate) enum Kind {
    Fixed(FixedSystem),
    Lattice(Lattice),
}

impl System<'_> {
    /// The moments that the system is contracted with, if it is.
    pub(crate) fn moments(&self) -> Option<&[Moment]> {
        match &self.kind {
            Kind::Fixed(system) => Some(&system.contracted.as_ref()?.moments),
            Kind::Lattice(_) => None,
        }
    }
}

/// The request's system, if it has one.
pub(crate) fn lower(request: &Request) -> Checked<Option<System<'_>>> {
    let Some(hamiltonian) = &request.hamiltonian else {
        return Ok(None);
    };
    let mut lowering = Lowering::new(Some(hamiltonian));
    let energy = lowering.formula(&hamiltonian.energy)?;
    // A force F on the coordinate x counts as the energy x·F.
    let (mut kind, energies, works, structure) = if hamiltonian.is_lattice() {
        let lattice = Lattice::new(&mut lowering, hamiltonian, energy)?;
        let energies: Vec<_> = lattice.terms.iter().map(|term| term.energy).collect();
        let works: Vec<_> = lattice.terms.iter().filter_map(|term| term.work).collect();
        (Kind::Lattice(lattice), energies, works, Vec::new())
    } else {
        let system = FixedSystem::new(&mut lowering, hamiltonian, energy)?;
        let works = system.works(&mut lowering.graph);
        let structure = system.varying_entries(&lowering.graph);
        (Kind::Fixed(system), vec![energy], works, structure)
    };
    let glossary = lowering.glossary();
    let Lowering {
        mut graph, degrees, ..
    } = lowering;
    let mut has_jumps = false;
    for &energy in &energies {
        let continuity = Continuity::of(&mut graph, energy);
        if continuity.at_signs <= 0.0 {
            return Err(hamiltonian.place.error(
                "H may jump with a `sign` of the state, and no force would show that; write `abs(x)` or \
                 `max(x, 0)` for a kink, or `tanh(x/a)` for a step",
            ));
        }
        has_jumps |= continuity.smoothness <= 1.0;
    }
    for &part in works.iter().chain(&structure) {
        has_jumps |= Continuity::of(&mut graph, part).smoothness <= 0.0;
    }
    let field = [&energies[..], &works, &structure].concat();
    let jumps_with_param =
        (field.iter()).any(|&part| Continuity::jumps_with_param(&mut graph, part));
    let all =
        |exprs: &[Expr], test: fn(Facts) -> bool| exprs.iter().all(|&expr| test(graph.facts(expr)));
    let is_conserved = works.is_empty() && all(&energies, |facts| !facts.on_time);
    let properties = Properties {
        is_autonomous: all(&field, |facts| !facts.on_time),
        is_conserved,
        is_guarded: is_conserved
            && !all(&energies, Facts::is_polynomial)
            && !matches!(request.integrals, Integrals::Gauss(_)),
        has_kinks: !all(&field, |facts| !facts.has_kinks),
        has_contacts: continuity::has_contacts(&graph, &field),
        has_jumps,
        jumps_with_param,
    };
    // Any rule keeps S skew, so it needs only accuracy.
    let of_structure = structure.iter().map(|&entry| match graph.facts(entry) {
        facts if facts.is_polynomial() && facts.degree == Some(1) => 3,
        _ => GENERAL_DEGREE,
    });
    let least = of_structure.fold(2, usize::max);
    let degree = (energies.into_iter().chain(works))
        .map(|energy| rule_degree(&mut graph, energy))
        .fold(least, usize::max);
    graph.check(hamiltonian.place)?;
    if let (Kind::Fixed(system), Integrals::Moments) = (&mut kind, request.integrals) {
        system.contract(&mut graph, request.space.r(), request.integrals_place)?;
    }
    Ok(Some(System {
        hamiltonian,
        graph,
        glossary,
        kind,
        degree,
        properties,
        degree_place: degrees.get(&degree).copied().unwrap_or(hamiltonian.place),
    }))
}

/// The sum of the terms of `energy` that depend on the state, and that of their sizes.
pub(crate) fn terms(graph: &mut Graph, energy: Expr) -> [Expr; 2] {
    let mut terms = graph.summands(energy, Facts::is_coefficient);
    terms.retain(|&term| graph.facts(term).on_state);
    let sizes = terms
        .iter()
        .map(|&term| graph.call(Function::Abs, term))
        .collect();
    [graph.sum(terms), graph.sum(sizes)]
}

fn rule_degree(graph: &mut Graph, energy: Expr) -> usize {
    let summands = graph.summands(energy, Facts::is_coefficient);
    let forces = summands
        .into_iter()
        .map(|summand| graph.facts(summand))
        .filter(|facts| facts.on_state);
    forces
        .map(|facts| {
            facts.degree.unwrap_or(0).max(if facts.is_polynomial() {
                0
            } else {
                GENERAL_DEGREE
            })
        })
        .fold(0, usize::max)
}

/// The value of a formula of numbers: exact if it is rational, and otherwise as `f64` gives it.
pub(crate) fn evaluate(formula: &Formula) -> Checked<Rational> {
    let mut lowering = Lowering::new(None);
    let expr = lowering.formula(formula)?;
    (lowering.graph.as_number(expr).cloned())
        .or_else(|| Rational::from_f64(lowering.graph.facts(expr).value?))
        .ok_or_else(|| {
            formula
                .place
                .error("this is fixed at compile time; write a number")
        })
}
