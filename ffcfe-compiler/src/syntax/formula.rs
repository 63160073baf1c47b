//! A formula as it was written, with its names resolved.

use super::diagnostic::Place;
use crate::number::Rational;

#[derive(Debug)]
pub(crate) struct Formula {
    pub(crate) shape: Shape,
    pub(crate) place: Place,
}

#[derive(Debug)]
pub(crate) enum Shape {
    Number(Rational),
    Symbol(Symbol),
    /// `array[i, j]`, of a variable, a param or a list.
    Entry(Symbol, Vec<Formula>),
    Negation(Box<Formula>),
    /// Flat, like a product, so that a long formula is not a deep one.
    Sum(Vec<Formula>),
    Product(Vec<(Operation, Formula)>),
    Power(Box<Formula>, Box<Formula>),
    Call(Function, Box<Formula>),
    /// `atan2` of two formulas, or `min` or `max` of several.
    Joined(Binary, Vec<Formula>),
    /// A use of the `let` with this number, and its arguments.
    Named(usize, Vec<Formula>),
    OverSites(Box<SiteSum>),
    /// `quad(operator, variable)`.
    Quad {
        operator: usize,
        variable: usize,
    },
}

impl Formula {
    /// How deeply sums nest in it; 0 if it has none.
    pub(crate) fn sum_depth(&self, lets: &[Binding]) -> usize {
        let deepest = |formulas: &mut dyn Iterator<Item = &Self>| {
            formulas.map(|it| it.sum_depth(lets)).max().unwrap_or(0)
        };
        match &self.shape {
            Shape::Number(_) | Shape::Symbol(_) | Shape::Entry(..) | Shape::Quad { .. } => 0,
            Shape::Negation(operand) | Shape::Call(_, operand) => operand.sum_depth(lets),
            Shape::Sum(operands) | Shape::Joined(_, operands) => deepest(&mut operands.iter()),
            Shape::Product(factors) => deepest(&mut factors.iter().map(|(_, factor)| factor)),
            Shape::Power(base, exponent) => base.sum_depth(lets).max(exponent.sum_depth(lets)),
            Shape::Named(number, arguments) => {
                deepest(&mut arguments.iter()).max(lets[*number].sum_depth)
            }
            Shape::OverSites(sum) => 1 + sum.body.sum_depth(lets),
        }
    }
}

/// `let name(…) = formula`.
pub(crate) struct Binding {
    pub(crate) name: String,
    /// For each argument, whether the formula uses it in an index or a bound.
    pub(crate) are_indices: Vec<bool>,
    pub(crate) formula: Formula,
    pub(crate) sum_depth: usize,
}

/// `sum(index in start..end, body)`.
#[derive(Debug)]
pub(crate) struct SiteSum {
    pub(crate) index: String,
    pub(crate) start: Formula,
    pub(crate) end: Formula,
    pub(crate) inclusive: bool,
    pub(crate) body: Formula,
}

/// What a name stands for. Numbers count declarations of the same kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Pi,
    Time,
    Variable(usize),
    Param(usize),
    Size(usize),
    /// A list of indices.
    List(usize),
    /// The index of a `sum` that the formula is used in.
    Site(String),
    /// An argument of the enclosing `let`.
    Argument(usize),
}

/// How a factor joins the product of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Atan,
    Asin,
    Acos,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    Sign,
    /// eˣ − 1.
    Expm1,
    /// ln(1 + x).
    Log1p,
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    /// With an exponent that is not a multiple of ½.
    Power,
    Atan2,
    Min,
    Max,
    /// Only in derivatives: the second where the first is positive, half of it at zero, and else 0.
    Gate,
}

impl Binary {
    pub(super) const CALLED: [Self; 3] = [Self::Atan2, Self::Min, Self::Max];

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::CALLED
            .into_iter()
            .find(|function| function.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Power => "pow",
            Self::Atan2 => "atan2",
            Self::Min => "min",
            Self::Max => "max",
            Self::Gate => "gate",
        }
    }
}

impl Function {
    pub(super) const ALL: [Self; 19] = [
        Self::Sqrt,
        Self::Exp,
        Self::Ln,
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Atan,
        Self::Asin,
        Self::Acos,
        Self::Asinh,
        Self::Acosh,
        Self::Atanh,
        Self::Abs,
        Self::Sign,
        Self::Expm1,
        Self::Log1p,
    ];
    /// So many of those cannot be names. Released formulas may use the others as such.
    pub(super) const RESERVED: usize = 10;

    pub(super) fn named(name: &str) -> Option<Self> {
        let name = if name == "log" { "ln" } else { name };
        Self::ALL
            .into_iter()
            .find(|function| function.name() == name)
    }

    /// Its name in formulas, which is also that of the runtime's function.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Atan => "atan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Asinh => "asinh",
            Self::Acosh => "acosh",
            Self::Atanh => "atanh",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Expm1 => "expm1",
            Self::Log1p => "log1p",
        }
    }
}
