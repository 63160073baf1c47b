//! The parts of a formula that show what may lie between the nodes of a step.
//!
//! f can jump, or rise from nothing and fall again, where no node sees it. The argument of `abs`, of `exp` or of a
//! division is smooth there, and has a zero or a minimum. The runtime follows these *monitors* along each step.

use std::collections::BTreeMap;

use super::facts::Facts;
use super::graph::Graph;
use super::node::{Expr, Factor, Node};
use crate::syntax::{Binary, Function};

/// From this power on, a sine or a cosine is a train of pulses.
const PULSE_POWER: i64 = 16;

/// As the runtime's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Monitor {
    Coulomb,
    Divisor,
    Exponent,
    Switch,
}

/// The monitors of the formulas `roots`.
pub(crate) fn monitors(graph: &mut Graph, roots: &[Expr]) -> Vec<(Monitor, Expr)> {
    let mut found = Vec::new();
    // The slowest decay of each divisor decides: it shows from furthest away.
    let mut divisors = BTreeMap::new();
    for expr in graph.below(roots, Facts::is_coefficient) {
        if graph.facts(expr).is_coefficient() {
            continue;
        }
        found.extend(switch(graph, expr).map(|switch| (Monitor::Switch, switch)));
        found.extend(exponents(graph, expr).map(|exponent| (Monitor::Exponent, exponent)));
        let factors = graph.factors(expr).1.into_iter();
        let factors = Vec::from_iter(factors.map(|factor| as_steep_power(graph, factor)));
        for &factor in &factors {
            if let Some(kind) = divisor(graph, factor, &factors) {
                let known = divisors.entry(factor.0).or_insert(kind);
                *known = kind.min(*known);
            }
        }
    }
    found.extend(divisors.into_iter().map(|(base, kind)| (kind, base)));
    found.sort_unstable();
    found.dedup();
    found
}

/// The function at whose zeros `expr` goes from one piece to another. Its constant multiples give the same one.
pub(super) fn switch(graph: &mut Graph, expr: Expr) -> Option<Expr> {
    let argument = match *graph.node(expr) {
        Node::Call(Function::Abs | Function::Sign, argument) => argument,
        Node::Pair(Binary::Min | Binary::Max, a, b) => {
            graph.dot([(Expr::ONE, a), (Expr::MINUS_ONE, b)])
        }
        _ => return None,
    };
    let body = graph.split_by(argument, Facts::is_coefficient).1;
    let negated = negated_sum(graph, body);
    Some(body.min(negated)).filter(|&switch| !graph.facts(switch).is_coefficient())
}

/// b − a for a − b. Anything but a sum stays as it is, since its negative holds it.
pub(super) fn negated_sum(graph: &mut Graph, expr: Expr) -> Expr {
    match *graph.node(expr) {
        Node::Sum(_) => graph.map_operands(expr, Graph::neg),
        _ => expr,
    }
}

fn is_exponential(graph: &Graph, expr: Expr) -> bool {
    use Function::{Cosh, Exp, Expm1, Sinh, Tanh};
    matches!(
        *graph.node(expr),
        Node::Call(Exp | Expm1 | Sinh | Cosh | Tanh, _)
    )
}

/// Each g for which `expr` changes its nature where g is near zero, as eᵍ does.
fn exponents(graph: &mut Graph, expr: Expr) -> impl Iterator<Item = Expr> + use<> {
    let mut exponents = Vec::new();
    match *graph.node(expr) {
        Node::Call(Function::Atan | Function::Asinh, argument) => exponents.push(argument),
        Node::Call(_, argument) if is_exponential(graph, expr) => exponents.push(argument),
        Node::Pair(Binary::Power, base, exponent) if graph.facts(base).is_coefficient() => {
            let logarithm = graph.call(Function::Ln, base);
            exponents.push(graph.mul(exponent, logarithm));
        }
        _ => {}
    }
    for (base, halves) in graph.factors(expr).1 {
        let is_wave = matches!(
            *graph.node(base),
            Node::Call(Function::Sin | Function::Cos, _)
        );
        if is_wave && halves >= 2 * PULSE_POWER && !graph.facts(base).is_coefficient() {
            // Near its peaks, bⁿ is exp(n(b² − 1)/2).
            let gap = graph.dot([(base, base), (Expr::ONE, Expr::MINUS_ONE)]);
            let half = graph.number((halves / 4).into());
            exponents.push(graph.mul(half, gap));
        }
    }
    exponents.into_iter()
}

/// x⁻ᵏ and (a/x)ᵏ, with any k, as steep powers of x. Other factors stay as they are.
fn as_steep_power(graph: &Graph, factor: Factor) -> Factor {
    let Node::Pair(Binary::Power, base, exponent) = *graph.node(factor.0) else {
        return factor;
    };
    let mut moving = graph.factors(base).1;
    moving.retain(|&(base, _)| !graph.facts(base).is_coefficient());
    let is_negative = graph.facts(graph.factors(exponent).0).value < Some(0.0);
    match moving[..] {
        [(base, halves)] if (halves * factor.1 < 0) != is_negative => (base, -2 * PULSE_POWER),
        _ => factor,
    }
}

/// The kind of monitor that one of a product's `factors` is, if it divides and may make the product large.
fn divisor(graph: &Graph, (base, halves): Factor, factors: &[Factor]) -> Option<Monitor> {
    let facts = graph.facts(base);
    if halves > 0 || facts.is_coefficient() {
        return None;
    }
    let parts = graph.below(&[base], Facts::is_coefficient);
    // Those have exponents for monitors, which do not hold the steps back in the tails.
    if (parts.iter())
        .any(|&part| is_exponential(graph, part) && !graph.facts(part).is_coefficient())
    {
        return None;
    }
    // In sin(x)/x the zero cancels. No step should go near it, since the force there is mostly rounding.
    let leaves = graph.leaves(&[base]);
    let may_cancel = |&(other, halves): &Factor| {
        halves > 0
            && !graph.facts(other).is_coefficient()
            && graph
                .leaves(&[other])
                .iter()
                .any(|leaf| leaves.contains(leaf))
    };
    if !is_positive(graph, base) && factors.iter().any(may_cancel) {
        return None;
    }
    let degree = facts.degree.unwrap_or(1).min(i32::MAX as usize) as i64;
    Some(match !facts.on_time && -halves * degree <= 2 {
        true => Monitor::Coulomb,
        false => Monitor::Divisor,
    })
}

/// Whether `expr` is a constant plus squares and roots, as 1 + x² is.
fn is_positive(graph: &Graph, expr: Expr) -> bool {
    let Node::Sum(terms) = &*graph.node(expr) else {
        return false;
    };
    let has_no_sign = |&term: &Expr| {
        let (scale, factors) = graph.factors(term);
        graph.facts(scale).value.is_some_and(|scale| scale > 0.0)
            && (factors.iter()).all(|&(base, halves)| {
                halves.rem_euclid(4) != 2 || graph.facts(base).is_coefficient()
            })
    };
    terms.iter().all(has_no_sign) && terms.iter().any(|&term| graph.facts(term).is_coefficient())
}
