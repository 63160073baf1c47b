//! A hash of a system as it was written.
//!
//! Checkpoints store it, so neither the text below nor the hash function may ever change. It is
//! taken before any simplification, and ignores layout, redundant brackets and how numbers are spelt.

use super::formula::{Formula, Operation, Shape, Symbol};
use super::hamiltonian::Hamiltonian;

/// The 64-bit FNV-1a hash of the system in prefix notation.
pub(crate) fn fingerprint(hamiltonian: &Hamiltonian) -> u64 {
    let Hamiltonian {
        variables,
        sizes,
        params,
        lists,
        operators,
        lets,
        energy,
        forces,
        ..
    } = hamiltonian;
    let mut hash = Fnv {
        state: 0xcbf2_9ce4_8422_2325,
        names_sites: energy.sum_depth(lets) > 1 || !forces.is_empty(),
    };
    for (section, declarations) in [
        ("variables", variables),
        ("sizes", sizes),
        ("params", params),
        ("operators", operators),
    ] {
        hash.word(section);
        for declaration in declarations {
            hash.node(&declaration.name, &declaration.shape);
        }
    }
    hash.node("S", hamiltonian.structure.iter().flatten().flatten());
    hash.node("let", lets.iter().map(|binding| &binding.formula));
    hash.node("H", [energy]);
    for list in lists {
        hash.node(&format!("indices {}", list.name), &list.shape);
    }
    for force in forces {
        hash.node(
            &format!("force {}", force.indices.join(",")),
            [&force.formula],
        );
    }
    hash.state
}

struct Fnv {
    state: u64,
    /// Only one index is in reach otherwise, and its name does not count.
    names_sites: bool,
}

impl Fnv {
    fn word(&mut self, word: &str) {
        for byte in word.bytes().chain([b' ']) {
            self.state = (self.state ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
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
            Shape::Symbol(Symbol::Site(name)) if self.names_sites => self.word(name),
            Shape::OverSites(sum) if self.names_sites => self.word(&sum.index),
            _ => {}
        }
        match &formula.shape {
            Shape::Number(number) => {
                self.word(&format!("{}/{}", number.numerator(), number.denominator()))
            }
            Shape::Symbol(symbol) => self.word(&spelling(symbol)),
            Shape::Entry(array, indices) => self.node(&format!("{}[]", spelling(array)), indices),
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
            Shape::Named(number, arguments) => self.node(&format!("let{number}"), arguments),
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
        Symbol::List(number) => format!("list{number}"),
        Symbol::Argument(0) => "index".into(),
        Symbol::Argument(number) => format!("index{number}"),
    }
}
