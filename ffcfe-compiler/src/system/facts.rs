//! What is known about an expression without looking inside it.

use super::fault::Fault;
use super::node::{Expr, Leaf, Node};
use crate::syntax::{Binary, Function};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub(crate) is_number: bool,
    pub(super) on_site: bool,
    pub(super) on_time: bool,
    pub(super) on_state: bool,
    /// Whether it is made of smooth pieces, and moves from one to the next.
    pub(crate) has_kinks: bool,
    /// The degree in the state, if it is a polynomial in that.
    pub(super) degree: Option<usize>,
    /// The approximate value, if it holds only numbers.
    pub(crate) value: Option<f64>,
}

impl Facts {
    const CONSTANT: Self = Self {
        is_number: false,
        on_site: false,
        on_time: false,
        on_state: false,
        has_kinks: false,
        degree: Some(0),
        value: None,
    };

    /// Whether it depends on nothing but params.
    pub(crate) fn is_constant(self) -> bool {
        self.is_coefficient() && !self.on_site
    }

    /// Whether it stays the same along a trajectory.
    pub(crate) fn is_coefficient(self) -> bool {
        !self.on_time && !self.on_state
    }

    /// Whether it is a polynomial in the state, with coefficients that do not change.
    pub(super) fn is_polynomial(self) -> bool {
        self.degree.is_some() && !self.on_time
    }

    pub(super) fn of(node: &Node, facts_of: &impl Fn(Expr) -> Self) -> Result<Self, Fault> {
        let mut facts = match node {
            Node::Number(_) => Self {
                is_number: true,
                ..Self::CONSTANT
            },
            Node::Leaf(Leaf::Pi | Leaf::Param(_) | Leaf::Size(_)) => Self::CONSTANT,
            Node::Leaf(Leaf::SiteValue(_)) => Self {
                on_site: true,
                ..Self::CONSTANT
            },
            Node::Leaf(Leaf::Time) => Self {
                on_time: true,
                ..Self::CONSTANT
            },
            Node::Leaf(_) | Node::Held(_) => Self {
                on_state: true,
                degree: Some(1),
                ..Self::CONSTANT
            },
            _ => node
                .operands()
                .into_iter()
                .fold(Self::CONSTANT, |all, operand| {
                    let one = facts_of(operand);
                    Self {
                        on_site: all.on_site || one.on_site,
                        on_time: all.on_time || one.on_time,
                        on_state: all.on_state || one.on_state,
                        has_kinks: all.has_kinks || one.has_kinks,
                        ..all
                    }
                }),
        };
        let is_piecewise = matches!(
            node,
            Node::Call(Function::Abs | Function::Sign, _)
                | Node::Pair(Binary::Min | Binary::Max | Binary::Gate, ..)
        );
        facts.has_kinks |= is_piecewise && !facts.is_coefficient();
        if facts.on_state {
            facts.degree = degree(node, facts_of);
        } else {
            facts.value = value(node, facts_of);
        }
        match (facts.value, node) {
            (Some(value), _) if value.is_nan() => Err(Fault::NotReal),
            (Some(value), Node::Call(Function::Ln | Function::Log1p | Function::Atanh, _))
                if value.is_infinite() =>
            {
                Err(Fault::NotReal)
            }
            (Some(value), _) if value.is_infinite() => Err(Fault::OutOfRange),
            (Some(value), Node::Number(number)) if !value.is_normal() && !number.is_zero() => {
                Err(Fault::OutOfRange)
            }
            _ => Ok(facts),
        }
    }
}

fn degree(node: &Node, facts_of: &impl Fn(Expr) -> Facts) -> Option<usize> {
    match node {
        Node::Sum(terms) => terms
            .iter()
            .try_fold(0, |most, &term| Some(facts_of(term).degree?.max(most))),
        Node::Product(_, factors) => factors.iter().try_fold(0_usize, |total, &(base, halves)| {
            match facts_of(base).degree? {
                0 => Some(total),
                degree if halves % 2 == 0 => {
                    Some(total.saturating_add(degree.saturating_mul((halves / 2).try_into().ok()?)))
                }
                _ => None,
            }
        }),
        Node::Pair(..) | Node::Call(..) => None,
        Node::Number(_) | Node::Leaf(_) | Node::Held(_) => Some(1),
    }
}

fn value(node: &Node, facts_of: &impl Fn(Expr) -> Facts) -> Option<f64> {
    let of = |expr: Expr| facts_of(expr).value;
    match node {
        Node::Number(number) => Some(number.to_f64()),
        Node::Leaf(Leaf::Pi) => Some(std::f64::consts::PI),
        Node::Leaf(_) | Node::Held(_) => None,
        Node::Sum(terms) => terms.iter().map(|&term| of(term)).sum(),
        Node::Product(scale, factors) => {
            factors
                .iter()
                .try_fold(of(*scale)?, |product, &(base, halves)| {
                    let (root, exponent) = if halves % 2 == 0 {
                        (of(base)?, halves / 2)
                    } else {
                        (of(base)?.sqrt(), halves)
                    };
                    let power = root.powi(exponent.abs() as i32);
                    Some(if exponent < 0 {
                        product / power
                    } else {
                        product * power
                    })
                })
        }
        &Node::Pair(function, first, second) => {
            let (a, b) = (of(first)?, of(second)?);
            Some(match function {
                Binary::Power => a.powf(b),
                Binary::Atan2 => a.atan2(b),
                Binary::Min => a.min(b),
                Binary::Max => a.max(b),
                Binary::Gate => b * (1.0 + sign(a)) / 2.0,
            })
        }
        Node::Call(function, argument) => of(*argument).map(match function {
            Function::Sqrt => f64::sqrt,
            Function::Exp => f64::exp,
            Function::Ln => f64::ln,
            Function::Sin => f64::sin,
            Function::Cos => f64::cos,
            Function::Tan => f64::tan,
            Function::Sinh => f64::sinh,
            Function::Cosh => f64::cosh,
            Function::Tanh => f64::tanh,
            Function::Atan => f64::atan,
            Function::Asin => f64::asin,
            Function::Acos => f64::acos,
            Function::Asinh => f64::asinh,
            Function::Acosh => f64::acosh,
            Function::Atanh => f64::atanh,
            Function::Abs => f64::abs,
            Function::Sign => sign,
            Function::Expm1 => f64::exp_m1,
            Function::Log1p => f64::ln_1p,
        }),
    }
}

fn sign(x: f64) -> f64 {
    f64::from(x > 0.0) - f64::from(x < 0.0)
}
