//! eˣ − 1 and ln(1 + x), which lose the digits of a small x unless each is one operation.

use std::collections::BTreeMap;

use crate::syntax::Function;
use crate::system::{Expr, Graph, Node};

pub(super) fn avoid_cancellation(graph: &mut Graph, roots: &[Expr]) -> BTreeMap<Expr, Expr> {
    graph.rewrite(roots, |graph, old, new| {
        // In ln(1 − eˣ) the difference keeps its digits at x = 0, where the logarithm is large.
        if let Node::Call(Function::Ln, argument) = *graph.node(old)
            && let Node::Sum(terms) = &*graph.node(argument)
            && terms.contains(&Expr::ONE)
            && !matches!(graph.factors(new[&argument]).1[..], [(base, _)] if is_expm1(graph, base))
        {
            let rest = terms.iter().filter(|&&term| term != Expr::ONE);
            let rest = graph.sum(rest.map(|term| new[term]).collect());
            return graph.call(Function::Log1p, rest);
        }
        let expr = graph.map_operands(old, |_, operand| new[&operand]);
        with_expm1(graph, expr)
    })
}

fn is_expm1(graph: &Graph, expr: Expr) -> bool {
    matches!(*graph.node(expr), Node::Call(Function::Expm1, _))
}

/// a·eˣ − a in a sum becomes a·expm1(x).
fn with_expm1(graph: &mut Graph, expr: Expr) -> Expr {
    let Node::Sum(old) = &*graph.node(expr) else {
        return expr;
    };
    let mut terms = old.clone();
    for at in 0..terms.len() {
        for (base, halves) in graph.factors(terms[at]).1 {
            let (&Node::Call(Function::Exp, x), 2) = (&*graph.node(base), halves) else {
                continue;
            };
            let factor = graph.monomial(vec![(terms[at], 2), (base, -2)]);
            let opposite = graph.neg(factor);
            if let Some(other) = terms.iter().position(|&term| term == opposite) {
                let difference = graph.call(Function::Expm1, x);
                (terms[at], terms[other]) = (graph.mul(factor, difference), Expr::ZERO);
                break;
            }
        }
    }
    if terms == *old {
        expr
    } else {
        graph.sum(terms)
    }
}
