//! Constants and array entries as the user would write them, for the legends of emitted code.

use super::glossary::Glossary;
use super::graph::Graph;
use super::index::{Atom, Count, Index, Position};
use super::node::{Expr, Factor, Leaf, Node};
use crate::syntax::Binary;

/// Shared nodes can make a formula exponentially long. Past this many, the rest is left out.
const MAX_NODES: usize = 40;

pub(crate) struct Notation<'a> {
    graph: &'a Graph,
    glossary: &'a Glossary,
    nodes: usize,
}

impl<'a> Notation<'a> {
    /// For one formula.
    pub(crate) fn new(graph: &'a Graph, glossary: &'a Glossary) -> Self {
        Self {
            graph,
            glossary,
            nodes: 0,
        }
    }

    pub(crate) fn constant(&mut self, expr: Expr) -> String {
        self.nodes += 1;
        if self.nodes > MAX_NODES {
            return "…".to_owned();
        }
        match &*self.graph.node(expr) {
            Node::Number(number) => format!("{:?}", number.to_f64())
                .trim_end_matches(".0")
                .to_owned(),
            &Node::Leaf(leaf) => self.name(leaf).to_owned(),
            &Node::Held(constant) => self.constant(constant),
            Node::Sum(terms) => sum(self.abridged(terms, Self::constant)),
            Node::Product(scale, factors) => {
                let scale = self.constant(*scale);
                product(scale, self.abridged(factors, Self::power))
            }
            &Node::Pair(Binary::Power, base, exponent) => {
                format!("{}^{}", self.atom(base), self.atom(exponent))
            }
            &Node::Pair(function, a, b) => format!(
                "{}({}, {})",
                function.name(),
                self.constant(a),
                self.constant(b)
            ),
            &Node::Call(function, argument) => {
                format!("{}({})", function.name(), self.constant(argument))
            }
        }
    }

    /// Σ coefficient·entry.
    pub(super) fn form(&mut self, terms: &[(Expr, String)]) -> String {
        sum(terms.iter().map(|(coefficient, entry)| {
            // Each coefficient gets the whole allowance, as the entries matter most.
            self.nodes = 0;
            let scale = match *self.graph.node(*coefficient) {
                Node::Sum(_) => self.atom(*coefficient),
                _ => self.constant(*coefficient),
            };
            product(scale, [entry.clone()])
        }))
    }

    /// `array[…]`, or the name alone if it has no axes.
    pub(super) fn entry(&self, array: &str, index: &Index) -> String {
        let axis = |Position { count, modulus }: &Position| match modulus {
            None => self.count(count),
            Some(modulus) => format!(
                "{} % {}",
                grouped(self.count(count)),
                grouped(self.count(modulus))
            ),
        };
        match &index.axes.iter().map(axis).collect::<Vec<_>>()[..] {
            [] => array.to_owned(),
            axes => format!("{array}[{}]", axes.join(", ")),
        }
    }

    pub(super) fn whole(&self, atom: &Atom) -> String {
        match atom {
            &Atom::Site(level) => self.glossary.sites[level].clone(),
            Atom::Lookup(index) => self.entry(&self.glossary.lists[index.array], index),
            &Atom::Size(size) => self.name(Leaf::Size(size)).to_owned(),
            Atom::Quotient(dividend, divisor) => {
                format!("({}/{divisor})", grouped(self.count(dividend)))
            }
        }
    }

    fn count(&self, count: &Count) -> String {
        sum((count.0.iter().rev()).map(|(atoms, coefficient)| {
            product(
                coefficient.to_string(),
                atoms.iter().map(|atom| self.whole(atom)),
            )
        }))
    }

    fn name(&self, leaf: Leaf) -> &str {
        match leaf {
            Leaf::Pi => "pi",
            _ => (self.glossary.leaf(leaf))
                .and_then(|gloss| gloss.name.as_deref())
                .expect("a constant holds only params and sizes"),
        }
    }

    fn atom(&mut self, expr: Expr) -> String {
        let text = self.constant(expr);
        match *self.graph.node(expr) {
            Node::Call(..) => text,
            _ => grouped(text),
        }
    }

    fn power(&mut self, (base, halves): Factor) -> String {
        match halves {
            1 => format!("sqrt({})", self.constant(base)),
            2 => self.atom(base),
            _ if halves % 2 == 0 => format!("{}^{}", self.atom(base), halves / 2),
            _ => format!("{}^({halves}/2)", self.atom(base)),
        }
    }

    /// The texts of `items`, up to the first that is left out.
    fn abridged<T: Copy>(&mut self, items: &[T], text: fn(&mut Self, T) -> String) -> Vec<String> {
        let mut texts = Vec::new();
        for &item in items {
            if self.nodes >= MAX_NODES {
                texts.push("…".to_owned());
                break;
            }
            texts.push(text(self, item));
        }
        texts
    }
}

fn sum(terms: impl IntoIterator<Item = String>) -> String {
    let sum = terms
        .into_iter()
        .reduce(|sum, term| match term.strip_prefix('-') {
            Some(magnitude) => format!("{sum} - {magnitude}"),
            None => format!("{sum} + {term}"),
        });
    sum.unwrap_or_else(|| "0".to_owned())
}

fn product(scale: String, factors: impl IntoIterator<Item = String>) -> String {
    let factors = Vec::from_iter(factors).join("*");
    match scale.as_str() {
        _ if factors.is_empty() => scale,
        "1" => factors,
        "-1" => format!("-{factors}"),
        _ => format!("{scale}*{factors}"),
    }
}

/// `text` in brackets, if it holds an operator.
fn grouped(text: String) -> String {
    if text.contains(['+', '-', '*', '/', '^']) {
        format!("({text})")
    } else {
        text
    }
}
