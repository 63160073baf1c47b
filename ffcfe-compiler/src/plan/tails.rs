//! Exponentials far from 1, whose products and quotients can be wrong and yet finite.
//!
//! An underflow does harm only if something large multiplies it. So a kernel gives NaN where an
//! exponential is large, or a small one divides, and the runtime redoes it with a wider range.

use std::collections::BTreeMap;

use super::kernel::{Instruction, Kernel, Op};
use crate::number::Rational;
use crate::syntax::{Binary, Function};
use crate::system::{Expr, Graph, Node};

/// The decades that all exponentials of one product may span. The rest is left to its units.
const DECADES: usize = 190;
/// From here on, ln cosh x is |x| − ln 2 to rounding.
const STRAIGHT: i64 = 20;

/// Rewrites the forms that have a bounded equal, so that their tails stay quick.
pub(super) fn bound_hyperbolics(graph: &mut Graph, roots: &[Expr]) -> BTreeMap<Expr, Expr> {
    graph.rewrite(roots, |graph, expr, new| {
        let expr = graph.map_operands(expr, |_, operand| new[&operand]);
        match *graph.node(expr) {
            Node::Product(..) => with_tanh(graph, expr),
            Node::Call(Function::Ln, inner) => match *graph.node(inner) {
                Node::Call(Function::Cosh, x) => ln_cosh(graph, x),
                _ => expr,
            },
            _ => expr,
        }
    })
}

/// sinh x/cosh x becomes tanh x.
fn with_tanh(graph: &mut Graph, product: Expr) -> Expr {
    let (scale, factors) = graph.factors(product);
    let mut changes = Vec::new();
    for &(sinh, up) in &factors {
        for &(cosh, down) in &factors {
            if let (&Node::Call(Function::Sinh, x), &Node::Call(Function::Cosh, y)) =
                (&*graph.node(sinh), &*graph.node(cosh))
                && let shared @ 2.. = up.min(-down) / 2 * 2
                && x == y
            {
                changes.extend([
                    (sinh, -shared),
                    (cosh, shared),
                    (graph.call(Function::Tanh, x), shared),
                ]);
            }
        }
    }
    if changes.is_empty() {
        return product;
    }
    let mut powers = BTreeMap::from_iter(factors);
    for (base, halves) in changes {
        *powers.entry(base).or_default() += halves;
    }
    graph.monomial(powers.into_iter().chain([(scale, 2)]).collect())
}

/// ln cosh m + (|x| − m), where m is |x| up to the point at which that is straight.
fn ln_cosh(graph: &mut Graph, x: Expr) -> Expr {
    let size = graph.call(Function::Abs, x);
    let straight = graph.number(Rational::from(STRAIGHT));
    let curved = graph.pair(Binary::Min, size, straight);
    let minus_curved = graph.neg(curved);
    let cosh = graph.call(Function::Cosh, curved);
    let rest = graph.add(size, minus_curved);
    let logarithm = graph.call(Function::Ln, cosh);
    graph.add(logarithm, rest)
}

/// Writes the kernel's caps and floors.
pub(super) fn watch(kernel: &mut Kernel) {
    // How many exponentials each value is a product of.
    let mut degrees: Vec<usize> = Vec::new();
    let mut divisions = vec![0; kernel.instructions.len()];
    let (mut exponentials, mut singular) = (Vec::new(), Vec::new());
    for (register, Instruction { op, operands }) in kernel.instructions.iter().enumerate() {
        let of = |position: usize| degrees[operands[position].register];
        let weak = match op {
            Op::Div => Some(1),
            Op::Call(Function::Ln) | Op::Pair(Binary::Power) => Some(0),
            _ => None,
        };
        singular.extend(
            weak.filter(|&position| of(position) > 0)
                .map(|position| operands[position].register),
        );
        if *op == Op::Div {
            divisions[operands[1].register] += 1;
        }
        degrees.push(match op {
            Op::Call(Function::Exp | Function::Expm1 | Function::Sinh | Function::Cosh)
            | Op::Pair(Binary::Power) => {
                exponentials.push(register);
                1
            }
            Op::Mul | Op::Div => of(0).saturating_add(of(1)),
            Op::MulAdd => of(0).saturating_add(of(1)).max(of(2)),
            Op::Call(Function::Ln | Function::Cos | Function::Sign) => 0,
            _ => (0..operands.len()).map(of).max().unwrap_or(0),
        });
    }
    let decades = (DECADES / degrees.iter().copied().fold(1, usize::max)).max(1);
    let power = |sign| {
        format!("1e{sign}{decades}")
            .parse()
            .expect("this is a number")
    };
    // 1/cosh is right even where cosh overflows.
    let uses = kernel.uses();
    let is_sech = |register: &usize| {
        kernel.instructions[*register].op == Op::Call(Function::Cosh)
            && divisions[*register] == uses[*register]
    };
    let limited = |registers: Vec<usize>, limit: f64| {
        let watched = registers.into_iter().filter(|register| !is_sech(register));
        watched.map(|register| (register, limit)).collect()
    };
    // Alone and above the line, an exponential that overflows makes the result infinite by itself.
    let is_plain = decades == DECADES && singular.is_empty();
    let cap = if is_plain { f64::INFINITY } else { power("") };
    (kernel.caps, kernel.floors) = (limited(exponentials, cap), limited(singular, power("-")));
}
