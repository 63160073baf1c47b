//! Expressions as a hash-consed graph: equal expressions are one node.
//!
//! A node is younger than its operands, so ascending order is a topological one, and passes over
//! derived expressions are loops that cannot overflow the stack.

use std::collections::HashMap;
use std::rc::Rc;

use super::facts::Facts;
use super::fault::{Fault, MAX_BITS, MAX_WORK};
use super::node::{Expr, Leaf, Node};
use crate::number::Rational;
use crate::syntax::{Checked, Place};

/// A new node takes as long as this many operands, here and in the passes that follow.
const NEW_NODE_WORK: usize = 12;

/// After a fault every constructor gives up at once, and [`Graph::check`] reports the first.
pub(crate) struct Graph {
    nodes: Vec<(Rc<Node>, Facts)>,
    known: HashMap<Rc<Node>, Expr>,
    /// Remembers [`Graph::split`], which every sum asks of every term.
    pub(super) splits: HashMap<Expr, (Expr, Expr)>,
    work: usize,
    fault: Option<Fault>,
}

impl Graph {
    pub(crate) fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            known: HashMap::new(),
            splits: HashMap::new(),
            work: 0,
            fault: None,
        };
        for value in [0, 1, -1] {
            graph.number(value.into());
        }
        graph
    }

    pub(crate) fn node(&self, expr: Expr) -> Rc<Node> {
        Rc::clone(&self.nodes[expr.0].0)
    }

    pub(crate) fn facts(&self, expr: Expr) -> Facts {
        self.nodes[expr.0].1
    }

    pub(crate) fn as_number(&self, expr: Expr) -> Option<&Rational> {
        match &*self.nodes[expr.0].0 {
            Node::Number(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn number(&mut self, number: Rational) -> Expr {
        if number.bits() > MAX_BITS {
            self.fail(Fault::TooManyDigits)
        } else {
            self.intern(Node::Number(number))
        }
    }

    pub(crate) fn leaf(&mut self, leaf: Leaf) -> Expr {
        self.intern(Node::Leaf(leaf))
    }

    pub(super) fn intern(&mut self, node: Node) -> Expr {
        if let Some(&expr) = self.known.get(&node) {
            return expr;
        }
        self.work += NEW_NODE_WORK;
        match Facts::of(&node, &|operand| self.facts(operand)) {
            Ok(facts) => {
                let node = Rc::new(node);
                let expr = Expr(self.nodes.len());
                self.known.insert(Rc::clone(&node), expr);
                self.nodes.push((node, facts));
                expr
            }
            Err(fault) => self.fail(fault),
        }
    }

    pub(super) fn fail(&mut self, fault: Fault) -> Expr {
        self.fault.get_or_insert(fault);
        Expr::ONE
    }

    /// Books `work`, and tells whether to go on.
    pub(super) fn spend(&mut self, work: usize) -> bool {
        self.work += work;
        if self.work > MAX_WORK {
            self.fail(Fault::TooLarge);
        }
        self.fault.is_none()
    }

    /// Blames `place` for a fault, if there has been one.
    pub(crate) fn check(&self, place: Place) -> Checked<()> {
        self.fault
            .map_or(Ok(()), |fault| Err(place.error(fault.message())))
    }

    /// `roots` and all below them, operands first. Nodes that `stop` accepts are not entered.
    pub(crate) fn below(&self, roots: &[Expr], stop: impl Fn(Facts) -> bool) -> Vec<Expr> {
        let mut seen = vec![false; self.nodes.len()];
        let mut found = Vec::new();
        let mut pending = roots.to_vec();
        while let Some(expr) = pending.pop() {
            if !std::mem::replace(&mut seen[expr.0], true) {
                found.push(expr);
                let (node, facts) = &self.nodes[expr.0];
                if !stop(*facts) {
                    pending.extend(node.operands());
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// The leaves other than constants that `roots` depend on, sorted.
    pub(crate) fn leaves(&self, roots: &[Expr]) -> Vec<Leaf> {
        let mut leaves: Vec<_> = (self.below(roots, Facts::is_constant).into_iter())
            .filter_map(|expr| match *self.node(expr) {
                Node::Leaf(leaf) if !self.facts(expr).is_constant() => Some(leaf),
                _ => None,
            })
            .collect();
        leaves.sort_unstable();
        leaves
    }
}
