//! A kernel as Rust statements.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::locals::Locals;
use super::tokens::{field, float, whole};
use crate::plan::{Instruction, Kernel, Name, Op, Operand};
use crate::syntax::{Binary, Hamiltonian};
use crate::system::Leaf;

/// A value that is used once is written in place, up to this depth. A long kernel keeps its
/// order instead.
const MAX_INLINE_DEPTH: usize = 4;

/// The fields of `self` that a kernel of constants reads.
#[derive(Default)]
pub(super) struct Fields {
    pub(super) params: Vec<Ident>,
    /// For each, the params before it that are not arrays.
    plain_before: Vec<usize>,
    pub(super) sizes: Vec<Ident>,
}

impl Fields {
    pub(super) fn of(hamiltonian: &Hamiltonian) -> Self {
        let plain_before = |at| {
            hamiltonian.params[..at]
                .iter()
                .filter(|param| !param.is_array())
                .count()
        };
        Self {
            plain_before: (0..hamiltonian.params.len()).map(plain_before).collect(),
            params: hamiltonian.params.iter().map(field).collect(),
            sizes: hamiltonian.sizes.iter().map(field).collect(),
        }
    }
}

/// The statements that write the outputs to `__out`.
pub(super) fn stores(kernel: &Kernel, fields: &Fields) -> TokenStream {
    Printer::run(kernel, fields).stores()
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Atom,
}

#[derive(Clone)]
struct Code {
    tokens: TokenStream,
    binding: Binding,
    depth: usize,
}

impl Code {
    fn at_least(self, binding: Binding) -> TokenStream {
        let tokens = self.tokens;
        if self.binding < binding {
            quote!((#tokens))
        } else {
            tokens
        }
    }
}

pub(super) struct Printer<'a> {
    kernel: &'a Kernel,
    fields: &'a Fields,
    registers: Vec<Code>,
    locals: Locals,
    bindings: TokenStream,
    /// The first register that holds each slot. Every use of a constant has one of its own.
    slots: BTreeMap<usize, usize>,
}

impl<'a> Printer<'a> {
    pub(super) fn run(kernel: &'a Kernel, fields: &'a Fields) -> Self {
        let mut printer = Self {
            kernel,
            fields,
            registers: Vec::new(),
            locals: Locals::default(),
            bindings: TokenStream::new(),
            slots: BTreeMap::new(),
        };
        let outputs: BTreeSet<_> = kernel
            .outputs
            .iter()
            .map(|(_, output)| output.register)
            .collect();
        for (register, (instruction, uses)) in
            kernel.instructions.iter().zip(kernel.uses()).enumerate()
        {
            if let Op::Slot(slot) = instruction.op
                && let first = *printer.slots.entry(slot).or_insert(register)
                && first != register
            {
                printer.registers.push(printer.registers[first].clone());
                continue;
            }
            let mut code = printer.instruction(instruction);
            for (name, limits) in [("capped", &kernel.caps), ("floored", &kernel.floors)] {
                if let Some(&limit) = limits.get(&register).filter(|limit| limit.is_finite()) {
                    code.tokens = call(name, [code.tokens, float(limit)].into_iter());
                    code.binding = Binding::Atom;
                }
            }
            let is_shared = code.depth > 0 && uses > 1;
            let is_deep = match kernel.is_long {
                true => code.depth > 0,
                false => code.depth >= MAX_INLINE_DEPTH && !outputs.contains(&register),
            };
            if is_shared || is_deep || kernel.names.contains_key(&register) {
                code = printer.bind(register, &code.tokens);
            }
            printer.registers.push(code);
        }
        printer
    }

    pub(super) fn stores(&self) -> TokenStream {
        let stores = self.kernel.outputs.iter().map(|&(position, output)| {
            let target = element("__out", position);
            let value = self.operand(output).tokens;
            quote!(#target = #value;)
        });
        let bindings = &self.bindings;
        quote!(#bindings #(#stores)*)
    }

    /// The statements that end in the kernel's only output.
    pub(super) fn value(&self) -> TokenStream {
        let output = match self.kernel.outputs.first() {
            Some(&(_, output)) => self.operand(output).tokens,
            None => quote!(__t - __t),
        };
        let bindings = &self.bindings;
        quote!(#bindings #output)
    }

    /// The operation count, and a legend of the variables and then of the constants.
    pub(super) fn doc(&self) -> TokenStream {
        let is_load =
            |register: &&usize| matches!(self.kernel.instructions[**register].op, Op::Load(_));
        let inputs = self
            .kernel
            .legend
            .keys()
            .filter(is_load)
            .chain(self.slots.values());
        let legend = inputs.filter_map(|register| {
            let formula = self.kernel.legend.get(register)?;
            // Spaces between tokens differ from one compiler to the next.
            let input = self.registers[*register]
                .tokens
                .to_string()
                .replace(' ', "");
            (input != *formula).then(|| format!(" - `{input}` is `{formula}`"))
        });
        let cost = format!(" Operations: {}.", self.kernel.cost());
        quote!(#[doc = #cost] #(#[doc = #legend])*)
    }

    fn bind(&mut self, register: usize, value: &TokenStream) -> Code {
        let name = match self.kernel.names.get(&register) {
            Some(Name {
                word,
                negated: false,
            }) => self.locals.named(word),
            Some(Name {
                word,
                negated: true,
            }) => self.locals.derived("minus", word),
            None => match self.as_function_of_name(register) {
                Some((function, word)) => self.locals.derived(function, word),
                None => self.locals.unnamed(),
            },
        };
        self.bindings.extend(quote!(let #name = #value;));
        Code {
            tokens: quote!(#name),
            binding: Binding::Atom,
            depth: 0,
        }
    }

    /// The function and the user's word, if `register` holds a function of one named value.
    fn as_function_of_name(&self, register: usize) -> Option<(&'static str, &'a str)> {
        let Kernel {
            instructions,
            names,
            legend,
            ..
        } = self.kernel;
        let is_one = |it: Operand| {
            legend
                .get(&it.register)
                .is_some_and(|formula| formula == "1")
        };
        let Instruction { op, operands } = &instructions[register];
        let (function, argument) = match (op, &operands[..]) {
            (Op::Call(function), &[argument]) => (function.name(), argument),
            (Op::Mul, &[left, right]) if left == right => ("square", left),
            (Op::Div, &[dividend, divisor]) if is_one(dividend) => ("inverse", divisor),
            _ => return None,
        };
        let name = names.get(&argument.register)?;
        (name.negated == argument.negated).then_some((function, &name.word))
    }

    fn operand(&self, operand: Operand) -> Code {
        let code = self.registers[operand.register].clone();
        if !operand.negated {
            return code;
        }
        let depth = code.depth;
        let tokens = code.at_least(Binding::Atom);
        Code {
            tokens: quote!(-#tokens),
            binding: Binding::Atom,
            depth,
        }
    }

    fn instruction(&self, Instruction { op, operands }: &Instruction) -> Code {
        let at = |position: usize, binding| self.operand(operands[position]).at_least(binding);
        let arguments = operands.iter().map(|&operand| self.operand(operand).tokens);
        let (tokens, binding) = match *op {
            Op::Load(leaf) => (self.load(leaf), Binding::Atom),
            Op::Slot(slot) => (element("__c", slot), Binding::Atom),
            Op::Literal(bits) => (number(&float(f64::from_bits(bits))), Binding::Atom),
            Op::Constant(_) => unreachable!("finished kernels have slots or literals"),
            Op::Add => (self.sum(operands[0], operands[1]), Binding::Sum),
            Op::Mul | Op::Div => {
                let (left, right) = (at(0, Binding::Product), at(1, Binding::Atom));
                (
                    if *op == Op::Mul {
                        quote!(#left * #right)
                    } else {
                        quote!(#left / #right)
                    },
                    Binding::Product,
                )
            }
            Op::MulAdd => (quote!(__rt::Ring::mul_add(#(#arguments),*)), Binding::Atom),
            Op::Call(function) => (call(function.name(), arguments), Binding::Atom),
            Op::Pair(function) => {
                let name = match function {
                    Binary::Power => "powf",
                    // Rust's own `min` and `max` drop a NaN.
                    Binary::Min => "lesser",
                    Binary::Max => "greater",
                    _ => function.name(),
                };
                (call(name, arguments), Binding::Atom)
            }
        };
        let depth = operands
            .iter()
            .map(|operand| self.registers[operand.register].depth + 1)
            .max()
            .unwrap_or(0);
        Code {
            tokens,
            binding,
            depth,
        }
    }

    fn sum(&self, a: Operand, b: Operand) -> TokenStream {
        let order = |operand: Operand| {
            (
                operand.negated,
                self.registers[operand.register].binding != Binding::Sum,
            )
        };
        let (first, second) = if order(a) <= order(b) { (a, b) } else { (b, a) };
        let left = self.operand(first).tokens;
        let right = self.registers[second.register]
            .clone()
            .at_least(Binding::Product);
        if second.negated {
            quote!(#left - #right)
        } else {
            quote!(#left + #right)
        }
    }

    fn load(&self, leaf: Leaf) -> TokenStream {
        let field = |name: &Ident| quote!(self.#name);
        match leaf {
            Leaf::Pi => number(&quote!(::core::f64::consts::PI)),
            Leaf::Param(param) => {
                let index = whole(self.fields.plain_before[param]);
                let value = field(&self.fields.params[param]);
                quote!(__numbers.param(#index, #value))
            }
            Leaf::Size(size) => {
                let size = field(&self.fields.sizes[size]);
                number(&quote!(#size as f64))
            }
            Leaf::Time => quote!(__t),
            Leaf::Variable(position) => element("__y", position),
            Leaf::Slope(position) => element("__slopes", position),
            Leaf::Moment(position) => element("__moments", position),
            Leaf::SiteValue(_) | Leaf::Total(_) => {
                unreachable!("a lattice's plan has replaced these")
            }
        }
    }
}

fn call(name: &str, arguments: impl Iterator<Item = TokenStream>) -> TokenStream {
    let function = format_ident!("{name}");
    quote!(__rt::Value::#function(#(#arguments),*))
}

fn number(value: &TokenStream) -> TokenStream {
    quote!(__numbers.number(#value))
}

pub(super) fn element(array: &str, position: usize) -> TokenStream {
    let array = format_ident!("{array}");
    let position = whole(position);
    quote!(#array[#position])
}
