//! A kernel as Rust statements.
//!
//! Every local name starts with two underscores: macro hygiene does not cover items, so a plain `c`
//! in a pattern would refer to a constant of the user's with that name.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::tokens::{field, float, whole};
use crate::plan::{Instruction, Kernel, Op, Operand};
use crate::syntax::Hamiltonian;
use crate::system::Leaf;

/// A value that is used once is written in place, up to this depth.
const MAX_INLINE_DEPTH: usize = 4;

/// The fields of `self` that a kernel of constants reads.
#[derive(Default)]
pub(super) struct Fields {
    pub(super) params: Vec<Ident>,
    pub(super) sizes: Vec<Ident>,
}

impl Fields {
    pub(super) fn of(hamiltonian: &Hamiltonian) -> Self {
        Self {
            params: hamiltonian.params.iter().map(field).collect(),
            sizes: hamiltonian.sizes.iter().map(field).collect(),
        }
    }
}

/// The statements that write the outputs to `__out`.
pub(super) fn stores(kernel: &Kernel, fields: &Fields) -> TokenStream {
    let (bindings, outputs) = Printer::run(kernel, fields);
    let positions = kernel.outputs.iter().map(|&(position, _)| whole(position));
    quote!(#bindings #(__out[#positions] = #outputs;)*)
}

/// The statements that end in the kernel's only output.
pub(super) fn value(kernel: &Kernel) -> TokenStream {
    let (bindings, mut outputs) = Printer::run(kernel, &Fields::default());
    let output = outputs.pop().unwrap_or_else(|| quote!(0.0));
    quote!(#bindings #output)
}

/// A function of `c`, the time and some variables that runs on every lane of a vector.
pub(super) fn vector_kernel(function: &TokenStream, kernel: &Kernel) -> TokenStream {
    let (cost, body) = (cost(kernel), stores(kernel, &Fields::default()));
    quote! {
        #cost
        #[inline(always)]
        fn #function<V: __rt::Value>(__c: &[V], __t: V, __y: &[V], __out: &mut [V]) { #body }
    }
}

/// A doc comment with the kernel's operation count.
pub(super) fn cost(kernel: &Kernel) -> TokenStream {
    let text = format!(" Operations: {}.", kernel.cost());
    quote!(#[doc = #text])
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

struct Printer<'a> {
    fields: &'a Fields,
    registers: Vec<Code>,
}

impl<'a> Printer<'a> {
    fn run(kernel: &Kernel, fields: &'a Fields) -> (TokenStream, Vec<TokenStream>) {
        let mut printer = Self {
            fields,
            registers: Vec::new(),
        };
        let mut bindings = Vec::new();
        let outputs: BTreeSet<_> = kernel
            .outputs
            .iter()
            .map(|(_, output)| output.register)
            .collect();
        for (register, (instruction, uses)) in
            kernel.instructions.iter().zip(kernel.uses()).enumerate()
        {
            let mut code = printer.instruction(instruction);
            let is_deep = code.depth >= MAX_INLINE_DEPTH && !outputs.contains(&register);
            if code.depth > 0 && uses > 1 || is_deep {
                let (name, tokens) = (format_ident!("__v{}", bindings.len()), code.tokens);
                bindings.push(quote!(let #name = #tokens;));
                code = Code {
                    tokens: quote!(#name),
                    binding: Binding::Atom,
                    depth: 0,
                };
            }
            printer.registers.push(code);
        }
        let outputs = kernel
            .outputs
            .iter()
            .map(|&(_, output)| printer.operand(output).tokens);
        (bindings.into_iter().collect(), outputs.collect())
    }

    fn operand(&self, operand: Operand) -> Code {
        let code = self.registers[operand.register].clone();
        if !operand.negated {
            return code;
        }
        let (depth, tokens) = (code.depth, code.at_least(Binding::Atom));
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
            Op::Literal(bits) => (float(f64::from_bits(bits)), Binding::Atom),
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
            Op::Power => (quote!(__rt::Value::powf(#(#arguments),*)), Binding::Atom),
            Op::Call(function) => {
                let function = format_ident!("{}", function.name());
                (
                    quote!(__rt::Value::#function(#(#arguments),*)),
                    Binding::Atom,
                )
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
            Leaf::Pi => quote!(::core::f64::consts::PI),
            Leaf::Param(param) => field(&self.fields.params[param]),
            Leaf::Size(size) => {
                let size = field(&self.fields.sizes[size]);
                quote!((#size as f64))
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

pub(super) fn element(array: &str, position: usize) -> TokenStream {
    let (array, position) = (format_ident!("{array}"), whole(position));
    quote!(#array[#position])
}
