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
            match term.factors.first_key_value() {
                Some((Factor::Sum(inner), 1))
                    if terms.len() == 1 && term.factors.len() == 1 && term.coefficient.is_one() =>
                {
                    text += &self.sum(inner);
                }
                _ => text += &self.magnitude(term),
            }
        }
        text
    }

    /// The product without its sign.
    fn magnitude(self, product: &Product) -> String {
        let side = |number: String, sign: i32| {
            let factors = product
                .factors
                .iter()
                .filter(|(_, power)| power.signum() == sign);
            let factors = factors.map(|(factor, power)| self.power(factor, power.abs()));
            Some(number)
                .filter(|number| number != "1")
                .into_iter()
                .chain(factors)
                .collect::<Vec<_>>()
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
