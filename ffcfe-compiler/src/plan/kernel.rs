//! Straight-line code, and what it costs.

use std::collections::BTreeMap;
use std::fmt;

use crate::syntax::{Binary, Function};
use crate::system::{Expr, Leaf};

/// The result of an instruction, or its negative. Signs ride along for free until the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Operand {
    pub(crate) register: usize,
    pub(crate) negated: bool,
}

impl Operand {
    pub(super) fn negated_if(self, negate: bool) -> Self {
        Self {
            negated: self.negated != negate,
            ..self
        }
    }

    pub(super) fn unsigned(self) -> Self {
        Self {
            negated: false,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Load(Leaf),
    /// A constant that has no home yet. Finished kernels hold slots or literals in its place.
    Constant(Expr),
    /// An entry of `c`.
    Slot(usize),
    /// The bits of an `f64`.
    Literal(u64),
    Add,
    Mul,
    /// a·b + c.
    MulAdd,
    Div,
    Call(Function),
    Pair(Binary),
}

impl Op {
    /// Whether it only chooses between values.
    fn is_choice(self) -> bool {
        matches!(
            self,
            Self::Call(Function::Abs | Function::Sign)
                | Self::Pair(Binary::Min | Binary::Max | Binary::Gate)
        )
    }

    /// Rough cycles until the result is ready. Only their order matters.
    pub(super) fn latency(self) -> usize {
        match self {
            Self::Load(_) | Self::Constant(_) | Self::Slot(_) | Self::Literal(_) => 0,
            Self::Add | Self::Mul | Self::MulAdd => 4,
            _ if self.is_choice() => 4,
            Self::Div => 13,
            Self::Call(Function::Sqrt) => 18,
            Self::Call(_) | Self::Pair(_) => 60,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instruction {
    pub(crate) op: Op,
    pub(crate) operands: Vec<Operand>,
}

/// The user's name for the value in a register, or for its negative.
#[derive(Clone)]
pub(crate) struct Name {
    pub(crate) word: String,
    pub(crate) negated: bool,
}

/// Register k holds the result of instruction k. An instruction that nothing uses is dead.
#[derive(Default)]
pub(crate) struct Kernel {
    pub(crate) instructions: Vec<Instruction>,
    /// The position and value of each output that is not zero.
    pub(crate) outputs: Vec<(usize, Operand)>,
    pub(crate) names: BTreeMap<usize, Name>,
    /// The formula of each register that is read from a constant or from a lattice's arrays.
    pub(crate) legend: BTreeMap<usize, String>,
    /// Whether its values outnumber the registers, so that their order matters.
    pub(crate) is_long: bool,
    /// The registers that turn into NaN above a size, and below one.
    pub(crate) caps: BTreeMap<usize, f64>,
    pub(crate) floors: BTreeMap<usize, f64>,
}

impl Kernel {
    pub(crate) fn has_tails(&self) -> bool {
        !(self.caps.is_empty() && self.floors.is_empty())
    }

    /// How often live code reads each register.
    pub(crate) fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.instructions.len()];
        for (_, output) in &self.outputs {
            uses[output.register] += 1;
        }
        for (register, instruction) in self.instructions.iter().enumerate().rev() {
            if uses[register] > 0 {
                for operand in &instruction.operands {
                    uses[operand.register] += 1;
                }
            }
        }
        uses
    }

    /// Points each load at what `source` gives for it.
    pub(super) fn redirect(&mut self, source: impl Fn(Leaf) -> Op) {
        for instruction in &mut self.instructions {
            if let Op::Load(leaf) = instruction.op {
                instruction.op = source(leaf);
            }
        }
    }

    pub(crate) fn cost(&self) -> Cost {
        let mut cost = Cost::default();
        let negations =
            |operands: &[Operand]| operands.iter().filter(|operand| operand.negated).count();
        for (Instruction { op, operands }, _) in self
            .instructions
            .iter()
            .zip(self.uses())
            .filter(|&(_, uses)| uses > 0)
        {
            match op {
                Op::Load(_) | Op::Constant(_) | Op::Slot(_) | Op::Literal(_) => {}
                Op::Add => cost.add += 1,
                Op::Mul => cost.mul += 1,
                Op::MulAdd => cost.fma += 1,
                Op::Div => cost.div += 1,
                Op::Call(Function::Sqrt) => cost.sqrt += 1,
                _ if op.is_choice() => cost.choice += 1,
                Op::Call(_) | Op::Pair(_) => cost.call += 1,
            }
            // Subtraction takes one sign for free, and the fused instructions come in every sign.
            cost.neg += match op {
                Op::Add => negations(operands) / 2,
                Op::MulAdd => 0,
                _ => negations(operands),
            };
        }
        cost.neg += self
            .outputs
            .iter()
            .filter(|(_, output)| output.negated)
            .count();
        cost
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    add: usize,
    mul: usize,
    fma: usize,
    neg: usize,
    div: usize,
    sqrt: usize,
    choice: usize,
    call: usize,
}

impl Cost {
    fn counts(self) -> [(usize, &'static str); 8] {
        let Self {
            add,
            mul,
            fma,
            neg,
            div,
            sqrt,
            choice,
            call,
        } = self;
        [
            (add, "add"),
            (mul, "mul"),
            (fma, "fma"),
            (neg, "neg"),
            (div, "div"),
            (sqrt, "sqrt"),
            (choice, "choice"),
            (call, "call"),
        ]
    }

    pub(super) fn total(self) -> usize {
        self.counts().iter().map(|(count, _)| count).sum()
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.counts().into_iter().filter(|&(count, _)| count > 0);
        let counts: Vec<_> = counts
            .map(|(count, name)| format!("{count} {name}"))
            .collect();
        if counts.is_empty() {
            f.write_str("none")
        } else {
            f.write_str(&counts.join(", "))
        }
    }
}
