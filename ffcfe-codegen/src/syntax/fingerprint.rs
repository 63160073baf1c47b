//! A hash of a system as it was written.
//!
//! Checkpoints store it, so neither the text below nor the hash function may ever change. It is
//! taken before any simplification, and ignores layout, redundant brackets and how numbers are spelt.

use super::formula::{Formula, Operation, Shape, Symbol};
use super::hamiltonian::Hamiltonian;

/// The 64-bit FNV-1a hash of the system in prefix notation.
pub(crate) fn fingerprint(hamiltonian: &Hamiltonian) -> u64 {
    let mut hash = Fnv(0xcbf2_9ce4_8422_2325);
    let Hamiltonian {
        variables,
        sizes,
        params,
        operators,
        ..
    } = hamiltonian;
    for (section, declarations) in [
        ("variables", variables),
        ("sizes", sizes),
        ("params", params),
        ("operators", operators),
    ] {
        hash.word(section);
        for declaration in declarations {
            hash.node(&declaration.name, &declaration.length);
        }
    }
    hash.node("S", hamiltonian.structure.iter().flatten().flatten());
    hash.node("let", &hamiltonian.lets);
    hash.node("H", [&hamiltonian.energy]);
    hash.0
}

struct Fnv(u64);

impl Fnv {
    fn word(&mut self, word: &str) {
        for byte in word.bytes().chain([b' ']) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    fn node<'f>(&mut self, head: &str, children: impl IntoIterator<Item = &'f Formula>) {
        self.word(head);
        for child in children {
            self.formula(child);
        }
        self.word(";");
    }

    fn formula(&mut self, formula: &Formula) {
        match &formula.shape {
            Shape::Number(number) => {
                self.word(&format!("{}/{}", number.numerator(), number.denominator()))
            }
            Shape::Symbol(symbol) => self.word(&spelling(symbol)),
            Shape::Entry(array, index) => self.node(&format!("{}[]", spelling(array)), [&**index]),
            Shape::Negation(operand) => self.node("-", [&**operand]),
            Shape::Sum(terms) => self.node("+", terms),
            Shape::Product(factors) => {
                let operations = factors.iter().map(|(operation, _)| match operation {
                    Operation::Multiply => '*',
                    Operation::Divide => '/',
                    Operation::Modulo => '%',
                });
                self.node(
                    &operations.collect::<String>(),
                    factors.iter().map(|(_, factor)| factor),
                );
            }
            Shape::Power(base, exponent) => self.node("^", [&**base, &**exponent]),
            Shape::Call(function, argument) => self.node(function.name(), [&**argument]),
            Shape::Joined(function, arguments) => self.node(function.name(), arguments),
            Shape::Named(number, index) => self.node(&format!("let{number}"), index.as_deref()),
            Shape::OverSites(sum) => self.node(
                if sum.inclusive { "..=" } else { ".." },
                [&sum.start, &sum.end, &sum.body],
            ),
            Shape::Quad { operator, variable } => self.word(&format!("quad{operator},{variable}")),
        }
    }
}

fn spelling(symbol: &Symbol) -> String {
    match symbol {
        Symbol::Pi => "pi".into(),
        Symbol::Time => "t".into(),
        Symbol::Variable(number) => format!("y{number}"),
        Symbol::Param(number) => format!("param{number}"),
        Symbol::Size(number) => format!("size{number}"),
        Symbol::Site(_) => "site".into(),
        Symbol::Argument => "index".into(),
    }
}
