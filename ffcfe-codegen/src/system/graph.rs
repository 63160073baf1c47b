//! Expressions as a hash-consed graph: equal expressions are one node.
//!
//! A node is younger than its operands, so ascending order is a topological one, and passes over
//! derived expressions are loops that cannot overflow the stack.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::facts::Facts;
use crate::number::Rational;
use crate::syntax::{Checked, Function, Place};

/// Bounds the time of a compilation, as a count of the operands handled.
const MAX_WORK: usize = 300_000;
/// A new node takes as long as this many operands, here and in the passes that follow.
const NEW_NODE_WORK: usize = 12;
pub(super) const MAX_BITS: usize = 4096;
pub(super) const MAX_EXPONENT: i64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Expr(usize);

impl Expr {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
    pub(crate) const MINUS_ONE: Self = Self(2);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Leaf {
    Pi,
    Param(usize),
    Size(usize),
    /// A number that changes from site to site.
    SiteValue(usize),
    Time,
    Variable(usize),
    /// A `sum` or a `quad`, until a lattice is taken apart.
    Total(usize),
    /// A coefficient of some χⱼ in the state.
    Slope(usize),
    Moment(usize),
}

/// A base, and twice its exponent: half-integer powers are algebraic enough to be merged.
pub(crate) type Factor = (Expr, i64);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Number(Rational),
    Leaf(Leaf),
    /// A constant that must not be folded with others.
    Held(Expr),
    /// Sorted, with like terms collected.
    Sum(Vec<Expr>),
    /// A number times factors with distinct, sorted bases.
    Product(Expr, Vec<Factor>),
    /// A power whose exponent is not a multiple of ½.
    Power(Expr, Expr),
    Call(Function, Expr),
}

impl Node {
    pub(crate) fn operands(&self) -> Vec<Expr> {
        match self {
            Self::Number(_) | Self::Leaf(_) | Self::Held(_) => Vec::new(),
            Self::Sum(terms) => terms.clone(),
            Self::Product(scale, factors) => factors
                .iter()
                .map(|&(base, _)| base)
                .chain([*scale])
                .collect(),
            Self::Power(base, exponent) => vec![*base, *exponent],
            Self::Call(_, argument) => vec![*argument],
        }
    }
}

/// Why an expression could not be built.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    DivisionByZero,
    NotReal,
    OutOfRange,
    TooManyDigits,
    Exponent,
    TooLarge,
}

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
        match Facts::of(&node, self) {
            Ok(facts) => {
                let (node, expr) = (Rc::new(node), Expr(self.nodes.len()));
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
        let Some(fault) = self.fault else {
            return Ok(());
        };
        Err(place.error(match fault {
            Fault::DivisionByZero => "this divides by zero; change the divisor".to_owned(),
            Fault::NotReal => "this has no real value; check the sign of the argument".to_owned(),
            Fault::OutOfRange => "this gives a number past the limits of `f64`, 1e-307 and 1e308; rescale the problem".to_owned(),
            Fault::TooManyDigits => format!("this gives a fraction past the limit of {MAX_BITS} bits; round it, or pass it as a param"),
            Fault::Exponent => format!("this gives an exponent past the limit of {MAX_EXPONENT}; write it with `exp` and `ln`"),
            Fault::TooLarge => format!(
                "the formula and its derivatives pass the limit of {MAX_WORK} algebraic steps; write repeated terms with arrays and `sum`"
            ),
        }))
    }

    /// `roots` and all below them, operands first. Nodes that `stop` accepts are not entered.
    pub(crate) fn below(&self, roots: &[Expr], stop: impl Fn(Facts) -> bool) -> Vec<Expr> {
        let mut seen = vec![false; self.nodes.len()];
        let (mut found, mut pending) = (Vec::new(), roots.to_vec());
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

    /// Rebuilds what is not constant in `roots`, from the leaves up. `rule` sees each old node, and
    /// the new form of everything below it.
    pub(crate) fn rewrite(
        &mut self,
        roots: &[Expr],
        mut rule: impl FnMut(&mut Self, Expr, &BTreeMap<Expr, Expr>) -> Expr,
    ) -> Vec<Expr> {
        let mut new = BTreeMap::new();
        for expr in self.below(roots, Facts::is_constant) {
            let rewritten = if self.facts(expr).is_constant() {
                expr
            } else {
                rule(self, expr, &new)
            };
            new.insert(expr, rewritten);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// `expr` with each leaf replaced by what `replace` gives for it, if anything.
    pub(super) fn substitute(
        &mut self,
        expr: Expr,
        mut replace: impl FnMut(&mut Self, Leaf) -> Option<Expr>,
    ) -> Expr {
        self.rewrite(&[expr], |graph, expr, new| match *graph.node(expr) {
            Node::Leaf(leaf) => replace(graph, leaf).unwrap_or(expr),
            _ => graph.map_operands(expr, |_, operand| new[&operand]),
        })[0]
    }

    /// The same operation on other operands.
    pub(crate) fn map_operands(
        &mut self,
        expr: Expr,
        mut map: impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let node = self.node(expr);
        let old = node.operands();
        let new: Vec<_> = old.iter().map(|&operand| map(self, operand)).collect();
        match &*node {
            Node::Sum(_) if new != old => self.sum(new),
            Node::Product(_, factors) if new != old => {
                let exponents = factors.iter().map(|&(_, halves)| halves).chain([2]);
                self.monomial(new.into_iter().zip(exponents).collect())
            }
            Node::Power(..) if new != old => self.power(new[0], new[1]),
            Node::Call(function, _) if new != old => self.call(*function, new[0]),
            _ => expr,
        }
    }
}
