//! A system of fixed size: f = S∇H + F, its Jacobian, and the split f = Ly + g.

use super::facts::Facts;
use super::grading::Graded;
use super::graph::Graph;
use super::lowering::Lowering;
use super::moments::{Moment, contract};
use super::node::{Expr, Leaf, Node};
use crate::syntax::{Checked, Force, Formula, Hamiltonian, Place};

/// Matrices are row-major.
pub(crate) struct FixedSystem {
    pub(crate) dimension: usize,
    pub(crate) energy: Expr,
    structure: Vec<Expr>,
    /// F.
    force: Vec<Expr>,
    /// For `integrals = moments`.
    pub(crate) contracted: Option<Contracted>,
}

/// The field, with its polynomial terms integrated against each φᵢ.
pub(crate) struct Contracted {
    pub(crate) moments: Vec<Moment>,
    /// A row for each i.
    pub(crate) integrals: Vec<Expr>,
    /// The field of the other terms.
    pub(crate) remainder: Vec<Expr>,
}

impl FixedSystem {
    pub(super) fn new(
        lowering: &mut Lowering<'_>,
        hamiltonian: &Hamiltonian,
        energy: Expr,
    ) -> Checked<Self> {
        let dimension = hamiltonian.variables.len();
        let structure = match &hamiltonian.structure {
            Some(rows) => skew_matrix(lowering, rows)?,
            None => canonical(dimension),
        };
        let mut force = vec![Expr::ZERO; dimension];
        for Force {
            variable, formula, ..
        } in &hamiltonian.forces
        {
            force[*variable] = lowering.formula(formula)?;
        }
        Ok(Self {
            force,
            dimension,
            energy,
            structure,
            contracted: None,
        })
    }

    pub(crate) fn field(&self, graph: &mut Graph) -> Vec<Expr> {
        self.flow(graph, self.energy, &self.force)
    }

    /// H, the forces and the entries of S.
    pub(crate) fn formulas(&self) -> Vec<Expr> {
        [&[self.energy][..], &self.force, &self.structure].concat()
    }

    /// S∇`energy` + `force`.
    fn flow(&self, graph: &mut Graph, energy: Expr, force: &[Expr]) -> Vec<Expr> {
        let gradient = graph.gradient(energy, self.dimension);
        self.applied(graph, &gradient, force)
    }

    /// S·`vector` + `force`.
    fn applied(&self, graph: &mut Graph, vector: &[Expr], force: &[Expr]) -> Vec<Expr> {
        let component = |(row, &force): (&[Expr], &Expr)| {
            let product = graph.dot(row.iter().copied().zip(vector.iter().copied()));
            graph.add(product, force)
        };
        self.structure
            .chunks(self.dimension)
            .zip(force)
            .map(component)
            .collect()
    }

    /// The entries of S that depend on the state or on t.
    pub(crate) fn varying_entries(&self, graph: &Graph) -> Vec<Expr> {
        self.structure
            .iter()
            .copied()
            .filter(|&entry| !graph.facts(entry).is_constant())
            .collect()
    }

    /// If there are any: S·w + F, where the variables of w follow those of the state.
    pub(crate) fn varying_structure(&self, graph: &mut Graph) -> Option<Vec<Expr>> {
        (!self.varying_entries(graph).is_empty()).then(|| {
            let w: Vec<_> = (0..self.dimension)
                .map(|at| graph.leaf(Leaf::Variable(self.dimension + at)))
                .collect();
            self.applied(graph, &w, &self.force)
        })
    }

    /// Each force that is not zero, times a variable.
    pub(super) fn works(&self, graph: &mut Graph) -> Vec<Expr> {
        let forces = self.force.iter().filter(|&&force| force != Expr::ZERO);
        forces
            .map(|&force| {
                // No formula has this variable, so nothing cancels.
                let displacement = graph.leaf(Leaf::Variable(self.dimension));
                graph.mul(displacement, force)
            })
            .collect()
    }

    /// ∇H, unless the structure is canonical.
    pub(crate) fn gradient(&self, graph: &mut Graph) -> Option<Vec<Expr>> {
        let is_canonical =
            self.dimension.is_multiple_of(2) && self.structure == canonical(self.dimension);
        (!is_canonical).then(|| graph.gradient(self.energy, self.dimension))
    }

    /// Whether the state is q and p with q' = p/m for constant masses, and p' is free of p.
    pub(crate) fn is_newtonian(&self, graph: &mut Graph, field: &[Expr]) -> bool {
        let (velocities, forces) = field.split_at(self.dimension / 2);
        let half = velocities.len();
        let is_momentum = |leaf: &Leaf| matches!(*leaf, Leaf::Variable(at) if at >= half);
        half == forces.len()
            && !graph.leaves(forces).iter().any(is_momentum)
            && (velocities.iter().zip(half..))
                .all(|(&velocity, at)| graph.split(velocity).1 == graph.leaf(Leaf::Variable(at)))
    }

    /// ∂f/∂y.
    pub(crate) fn jacobian(&self, graph: &mut Graph) -> Vec<Expr> {
        if !self.varying_entries(graph).is_empty() {
            let field = self.field(graph);
            return self.derivatives(graph, &field);
        }
        let hessian = graph.hessian(self.energy, self.dimension);
        let of_energy = self.product(graph, &self.structure, &hessian);
        let of_force = self.derivatives(graph, &self.force);
        of_energy
            .into_iter()
            .zip(of_force)
            .map(|(a, b)| graph.add(a, b))
            .collect()
    }

    fn derivatives(&self, graph: &mut Graph, vector: &[Expr]) -> Vec<Expr> {
        vector
            .iter()
            .flat_map(|&component| graph.gradient(component, self.dimension))
            .collect()
    }

    /// L and g, for a constant S.
    pub(crate) fn split(&self, graph: &mut Graph) -> (Vec<Expr>, Vec<Expr>) {
        let Graded {
            linear,
            quadratic,
            rest,
            ..
        } = Graded::of(graph, self.energy);
        let stiffness = graph.hessian(quadratic, self.dimension);
        // L conserves a quadratic energy exactly only as the unrounded product of a skew and a
        // symmetric matrix, so the entries of the two are rounded apart.
        let [structure, stiffness] = [&self.structure, &stiffness].map(|matrix| {
            matrix
                .iter()
                .map(|&entry| hold(graph, entry))
                .collect::<Vec<_>>()
        });
        let others = graph.add(linear, rest);
        let mut matrix = self.product(graph, &structure, &stiffness);
        let mut other_forces = Vec::new();
        for (row, &force) in matrix.chunks_mut(self.dimension).zip(&self.force) {
            let Graded {
                constant,
                linear,
                quadratic,
                rest,
            } = Graded::of(graph, force);
            for (entry, slope) in row.iter_mut().zip(graph.gradient(linear, self.dimension)) {
                let slope = hold(graph, slope);
                *entry = graph.add(*entry, slope);
            }
            other_forces.push(graph.sum(vec![constant, quadratic, rest]));
        }
        (matrix, self.flow(graph, others, &other_forces))
    }

    pub(super) fn contract(&mut self, graph: &mut Graph, r: usize, place: Place) -> Checked<()> {
        if !self.varying_entries(graph).is_empty() {
            return Err(place.error("`moments` needs a constant `S`; write `exact`"));
        }
        let [polynomial, remainder] = self.polynomial_and_remainder(graph);
        let (integrals, moments) = contract(graph, &polynomial, r as u8, place)?;
        self.contracted = Some(Contracted {
            moments,
            integrals,
            remainder,
        });
        Ok(())
    }

    /// The fields of the polynomial terms of H, and of the others with the force.
    fn polynomial_and_remainder(&self, graph: &mut Graph) -> [Vec<Expr>; 2] {
        let summands = graph.summands(self.energy, Facts::is_coefficient);
        let (polynomial, others): (Vec<_>, _) = summands
            .into_iter()
            .partition(|&term| graph.facts(term).is_polynomial());
        [
            (polynomial, &vec![Expr::ZERO; self.dimension]),
            (others, &self.force),
        ]
        .map(|(terms, force)| {
            let energy = graph.sum(terms);
            self.flow(graph, energy, force)
        })
    }

    fn product(&self, graph: &mut Graph, left: &[Expr], right: &[Expr]) -> Vec<Expr> {
        let n = self.dimension;
        let mut product = Vec::new();
        for row in left.chunks(n) {
            let filled: Vec<_> = (0..n).filter(|&k| row[k] != Expr::ZERO).collect();
            product.extend(
                (0..n).map(|j| graph.dot(filled.iter().map(|&k| (row[k], right[k * n + j])))),
            );
        }
        product
    }
}

fn hold(graph: &mut Graph, constant: Expr) -> Expr {
    let (negative, magnitude) = graph.split_sign(constant);
    if magnitude == Expr::ZERO || magnitude == Expr::ONE {
        return constant;
    }
    let held = graph.intern(Node::Held(magnitude));
    if negative { graph.neg(held) } else { held }
}

/// q' = ∂H/∂p and p' = −∂H/∂q.
fn canonical(dimension: usize) -> Vec<Expr> {
    let half = dimension / 2;
    let mut structure = vec![Expr::ZERO; dimension * dimension];
    for q in 0..half {
        structure[q * dimension + half + q] = Expr::ONE;
        structure[(half + q) * dimension + q] = Expr::MINUS_ONE;
    }
    structure
}

fn skew_matrix(lowering: &mut Lowering<'_>, rows: &[Vec<Formula>]) -> Checked<Vec<Expr>> {
    let mut matrix: Vec<Expr> = Vec::new();
    for (i, row) in rows.iter().enumerate() {
        for (j, formula) in row.iter().enumerate() {
            let mut entry = lowering.formula(formula)?;
            let graph = &mut lowering.graph;
            if j == i && entry != Expr::ZERO {
                return Err(formula
                    .place
                    .error("`S` must be skew; write 0 on its diagonal"));
            }
            if j < i {
                let mirror = matrix[j * rows.len() + i];
                let total = graph.add(entry, mirror);
                let terms = graph.summands(total, |_| false);
                if graph.sum(terms) != Expr::ZERO {
                    return Err(formula.place.error(format!(
                        "`S` must be skew; write here the entry of row {}, column {} as `-(…)`",
                        j + 1,
                        i + 1
                    )));
                }
                // Two spellings of one number could round differently.
                entry = graph.neg(mirror);
            }
            matrix.push(entry);
        }
    }
    Ok(matrix)
}
