//! Random formulas from the whole grammar. The compiler's own tests use them too.

use std::fmt;

use proptest::prelude::*;
use proptest::sample::select;

const NUMBERS: [&str; 8] = ["1", "2", "3", "0.5", "2.", "1e-1", "1.25", "pi"];
const FUNCTIONS: [&str; 19] = [
    "sqrt", "exp", "ln", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "abs", "asin",
    "acos", "asinh", "acosh", "atanh", "expm1", "log1p",
];
const EXPONENTS: [(&str, f64); 14] = [
    ("2", 2.0),
    ("2", 2.0),
    ("2", 2.0),
    ("3", 3.0),
    ("4", 4.0),
    ("7", 7.0),
    ("14", 14.0),
    ("-1", -1.0),
    ("-2", -2.0),
    ("0.5", 0.5),
    ("(3/2)", 1.5),
    ("-(5/2)", -2.5),
    ("(1/3)", 1.0 / 3.0),
    ("2^-1^3", 0.5),
];

#[derive(Clone)]
pub enum Tree {
    Name(&'static str),
    Negation(Box<Tree>),
    Binary(Box<Tree>, char, Box<Tree>),
    Power(Box<Tree>, (&'static str, f64)),
    Call(&'static str, Box<Tree>),
    Pair(&'static str, Box<Tree>, Box<Tree>),
}

/// Formulas in `names`, most of them rich in polynomial parts and repeated subexpressions.
pub fn formulas(names: &'static [&'static str]) -> impl Strategy<Value = Tree> {
    let leaf = prop_oneof![3 => select(names), 1 => select(&NUMBERS[..])].prop_map(Tree::Name);
    let term = leaf.prop_recursive(4, 14, 2, |tree| {
        let operator = || select(&['+', '+', '+', '-', '-', '*', '*', '*', '*', '/', '^'][..]);
        prop_oneof![
            8 => (tree.clone(), operator(), tree.clone()).prop_map(|(a, op, b)| a.join(op, b)),
            2 => (tree.clone(), operator(), tree.clone(), operator()).prop_map(|(a, op, b, again)| a.clone().join(op, b).join(again, a)),
            4 => (tree.clone(), select(&EXPONENTS[..])).prop_map(|(base, exponent)| Tree::Power(base.into(), exponent)),
            1 => (select(&["min", "max", "atan2"][..]), tree.clone(), tree.clone()).prop_map(|(name, a, b)| Tree::Pair(name, a.into(), b.into())),
            3 => (select(&FUNCTIONS[..]), tree.clone()).prop_map(|(name, argument)| Tree::Call(name, argument.into())),
            1 => tree.prop_map(|tree| Tree::Negation(tree.into())),
        ]
    });
    prop::collection::vec(term, 1..4)
        .prop_map(|terms| terms.into_iter().reduce(|a, b| a.join('+', b)).unwrap())
}

impl Tree {
    fn join(self, operator: char, other: Self) -> Self {
        Self::Binary(self.into(), operator, other.into())
    }

    /// Prints only the brackets that mathematics needs, where the context binds at `level`.
    fn print(&self, level: u8) -> String {
        let (own, text) = match self {
            Self::Name(name) => (5, format!("{name} ")),
            Self::Call(name, argument) => (5, format!("{name}({})", argument.print(0))),
            Self::Pair(name, a, b) => (5, format!("{name}({}, {})", a.print(0), b.print(0))),
            Self::Power(base, (exponent, _)) => (4, format!("{}^{exponent}", base.print(5))),
            Self::Binary(a, '^', b) => (4, format!("{}**{}", a.print(5), b.print(3))),
            Self::Negation(a) => (3, format!("-{}", a.print(3))),
            Self::Binary(a, op @ ('*' | '/'), b) => {
                (2, format!("{}{op} {}", a.print(2), b.print(3)))
            }
            Self::Binary(a, op, b) => (1, format!("{}{op} {}", a.print(1), b.print(2))),
        };
        if own < level {
            format!("({text})")
        } else {
            text
        }
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.print(0))
    }
}
