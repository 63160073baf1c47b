//! Formulas in the notation of a computer algebra system, or of LaTeX.

use crate::method::{Factor, Formulas, Product, Symbol, Wave};

/// A notation for [`Formulas`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// For `sympy.sympify`, or as Python statements.
    Sympy,
    /// For math mode.
    Latex,
    /// The Wolfram Language.
    Mathematica,
}

impl Formulas {
    /// The lines `A = …`, `P = …`, `l1 = …`, …, in `tau`, `sigma` and `nu`.
    pub fn render(&self, notation: Notation) -> String {
        let kernels = [("A".to_owned(), &self.a), ("P".to_owned(), &self.p)];
        let name = |i: usize| {
            if notation == Notation::Latex {
                format!("l_{{{i}}}")
            } else {
                format!("l{i}")
            }
        };
        let lines = kernels.into_iter().chain((1..).map(name).zip(&self.l));
        lines
            .map(|(name, formula)| {
                format!("{name} = {}\n", notation.sum(std::slice::from_ref(formula)))
            })
            .collect()
    }
}

impl Notation {
    fn sum(self, terms: &[Product]) -> String {
        let mut text = String::new();
        for term in terms {
            let negative = term.coefficient.is_negative();
            text += match (text.is_empty(), negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &match lone_sum(term) {
                Some(inner) if text.is_empty() || !inner[0].coefficient.is_negative() => {
                    self.sum(inner)
                }
                _ => self.magnitude(term),
            };
        }
        text
    }

    /// The product without its sign.
    fn magnitude(self, product: &Product) -> String {
        let is_fraction =
            !product.coefficient.is_integer() || product.factors.values().any(|&power| power < 0);
        let side = |number: String, sign: i32| {
            let mut factors: Vec<_> = product
                .factors
                .iter()
                .filter(|(_, power)| power.signum() == sign)
                .collect();
            // A fraction bar groups as brackets do.
            if let [(Factor::Sum(terms), 1 | -1)] = factors[..]
                && self == Self::Latex
                && is_fraction
                && number == "1"
            {
                return vec![self.sum(terms)];
            }
            factors.sort_by_key(|(factor, _)| {
                (!matches!(factor, Factor::Symbol(_)), last_symbol(factor))
            });
            let factors = factors
                .into_iter()
                .map(|(factor, power)| self.power(factor, power.abs()));
            Some(number)
                .filter(|number| number != "1")
                .into_iter()
                .chain(factors)
                .collect()
        };
        let top = side(product.coefficient.numerator().abs().to_string(), 1);
        let bottom = side(product.coefficient.denominator().to_string(), -1);
        let times = if self == Self::Latex { " " } else { "*" };
        let top = if top.is_empty() {
            "1".to_owned()
        } else {
            top.join(times)
        };
        match (self, bottom.len(), bottom.join(times)) {
            (_, 0, _) => top,
            (Self::Latex, _, bottom) => format!("\\frac{{{top}}}{{{bottom}}}"),
            (_, 1, bottom) => format!("{top}/{bottom}"),
            (_, _, bottom) => format!("{top}/({bottom})"),
        }
    }

    fn power(self, factor: &Factor, exponent: i32) -> String {
        let raised = match self {
            _ if exponent == 1 => String::new(),
            Self::Sympy => format!("**{exponent}"),
            Self::Latex => format!("^{{{exponent}}}"),
            Self::Mathematica => format!("^{exponent}"),
        };
        match factor {
            Factor::Symbol(symbol) => {
                let name = match symbol {
                    Symbol::Nu => "nu",
                    Symbol::Tau => "tau",
                    Symbol::Sigma => "sigma",
                };
                format!(
                    "{}{name}{raised}",
                    if self == Self::Latex { "\\" } else { "" }
                )
            }
            Factor::Sum(terms) if self == Self::Latex => {
                format!("\\left({}\\right){raised}", self.sum(terms))
            }
            Factor::Sum(terms) => format!("({}){raised}", self.sum(terms)),
            Factor::Call(wave, argument) => self.call(*wave, &self.magnitude(argument), &raised),
        }
    }

    fn call(self, wave: Wave, argument: &str, raised: &str) -> String {
        let name = wave.name();
        match self {
            Self::Sympy => format!("{name}({argument}){raised}"),
            Self::Latex => format!("\\{name}{raised}\\left({argument}\\right)"),
            Self::Mathematica => format!(
                "{}{}[{argument}]{raised}",
                name[..1].to_uppercase(),
                &name[1..]
            ),
        }
    }
}

/// The terms of a product that is nothing but a sum.
fn lone_sum(product: &Product) -> Option<&[Product]> {
    match product.factors.first_key_value() {
        Some((Factor::Sum(terms), 1))
            if product.factors.len() == 1 && product.coefficient.is_one() =>
        {
            Some(terms)
        }
        _ => None,
    }
}

/// Orders factors as constants, then functions of τ, then functions of σ.
fn last_symbol(factor: &Factor) -> Option<Symbol> {
    let inner = match factor {
        Factor::Symbol(symbol) => return Some(*symbol),
        Factor::Call(_, argument) => std::slice::from_ref(argument),
        Factor::Sum(terms) => terms,
    };
    inner
        .iter()
        .flat_map(|term| term.factors.keys())
        .filter_map(last_symbol)
        .max()
}
