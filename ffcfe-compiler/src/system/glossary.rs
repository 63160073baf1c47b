//! What the user calls each expression. Emitted code takes its names and legends from here.
//!
//! Nothing here adds a node to the graph. The order of nodes decides the order of operations, so a
//! name would otherwise change how results are rounded.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, Factor, Leaf, Node};
use crate::syntax::{Declaration, Hamiltonian};

/// How to call a value, and its formula if the name does not say it all.
#[derive(Clone, Default)]
pub(crate) struct Gloss {
    pub(crate) name: Option<String>,
    pub(crate) formula: Option<String>,
}

/// ±baseⁿ. A `let` is known in this form, since `1/r` keeps the base of `r = sqrt(…)` but not `r`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SignedPower {
    pub(crate) factor: Factor,
    pub(crate) negated: bool,
}

impl SignedPower {
    fn of(graph: &Graph, expr: Expr) -> Self {
        match &*graph.node(expr) {
            Node::Product(sign @ (Expr::ONE | Expr::MINUS_ONE), factors) if factors.len() == 1 => {
                Self {
                    factor: factors[0],
                    negated: *sign == Expr::MINUS_ONE,
                }
            }
            _ => Self {
                factor: (expr, 2),
                negated: false,
            },
        }
    }

    fn with_base(self, graph: &Graph, base: Expr) -> Self {
        let (_, halves) = self.factor;
        if halves != 2 {
            let factor = (base, halves);
            return Self { factor, ..self };
        }
        let mut power = Self::of(graph, base);
        power.negated ^= self.negated;
        power
    }
}

#[derive(Clone)]
pub(crate) struct Glossary {
    pub(super) leaves: BTreeMap<Leaf, Gloss>,
    pub(crate) lets: BTreeMap<SignedPower, String>,
    /// The index at each level of sums, and each list of indices.
    pub(super) sites: Vec<String>,
    pub(super) lists: Vec<String>,
}

impl Glossary {
    /// `lets` holds the number and the value of each use of a `let`.
    pub(super) fn new(
        graph: &Graph,
        hamiltonian: &Hamiltonian,
        lets: impl Iterator<Item = (usize, Expr)>,
        sites: &[String],
    ) -> Self {
        let named = |name: &str| Gloss {
            name: Some(name.to_owned()),
            formula: None,
        };
        let mut leaves = BTreeMap::from([(Leaf::Time, named("t"))]);
        let mut declare = |leaf: fn(usize) -> Leaf, declarations: &[Declaration]| {
            let glosses = declarations.iter().map(|it| named(&it.name));
            leaves.extend((0..).map(leaf).zip(glosses));
        };
        declare(Leaf::Variable, &hamiltonian.variables);
        declare(Leaf::Param, &hamiltonian.params);
        declare(Leaf::Size, &hamiltonian.sizes);

        let mut names = BTreeMap::new();
        // After `let g = 2`, not every 2 is g.
        for (number, expr) in lets.filter(|&(_, expr)| !graph.facts(expr).is_number) {
            names
                .entry(SignedPower::of(graph, expr))
                .or_insert_with(|| hamiltonian.lets[number].name.clone());
        }
        Self {
            leaves,
            lets: names,
            sites: sites.to_vec(),
            lists: hamiltonian
                .lists
                .iter()
                .map(|list| list.name.clone())
                .collect(),
        }
    }

    pub(crate) fn leaf(&self, leaf: Leaf) -> Option<&Gloss> {
        self.leaves.get(&leaf)
    }

    /// The name of the `let` that `expr` is the value of.
    pub(crate) fn let_name(&self, graph: &Graph, expr: Expr) -> Option<&String> {
        self.lets.get(&SignedPower::of(graph, expr))
    }

    /// Follows a pass that has put `new(expr)` in the place of `expr`. No pass changes a constant.
    pub(crate) fn follow(&mut self, graph: &Graph, new: impl Fn(Expr) -> Option<Expr>) {
        for (power, name) in std::mem::take(&mut self.lets) {
            let (base, _) = power.factor;
            let kept = graph.facts(base).is_constant().then_some(base);
            if let Some(base) = new(base).or(kept) {
                self.lets
                    .entry(power.with_base(graph, base))
                    .or_insert(name);
            }
        }
    }
}
