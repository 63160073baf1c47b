//! Passes over scheduled instructions. Each leaves the code that it replaces dead.

use super::kernel::{Instruction, Kernel, Op, Operand};
use crate::system::Expr;

/// a·(1/b) becomes a/b, where nothing else needs 1/b and a is not the later of a and b.
pub(super) fn fuse_divisions(kernel: &mut Kernel, ready: &[usize]) {
    let uses = kernel.uses();
    for register in 0..kernel.instructions.len() {
        let Instruction {
            op: Op::Mul,
            ref operands,
        } = kernel.instructions[register]
        else {
            continue;
        };
        let quotient = [(operands[0], operands[1]), (operands[1], operands[0])]
            .into_iter()
            .find_map(|(a, inverse)| {
                let Instruction {
                    op: Op::Div,
                    ref operands,
                } = kernel.instructions[inverse.register]
                else {
                    return None;
                };
                let is_reciprocal =
                    kernel.instructions[operands[0].register].op == Op::Constant(Expr::ONE);
                let is_early = ready[a.register] <= ready[operands[1].register] + Op::Mul.latency();
                (is_reciprocal && is_early && uses[inverse.register] == 1)
                    .then(|| vec![a, operands[1]])
            });
        if let Some(operands) = quotient {
            kernel.instructions[register] = Instruction {
                op: Op::Div,
                operands,
            };
        }
    }
}

/// a·b + c becomes one instruction, where nothing else needs a·b. In a long kernel two sums may share
/// a product, as the forces of a pair do.
pub(super) fn fuse_multiplications(kernel: &mut Kernel, ready: &[usize]) {
    let uses = kernel.uses();
    let most = 1 + usize::from(kernel.is_long);
    let mut summed = vec![0; uses.len()];
    for (instruction, _) in (kernel.instructions.iter().zip(&uses))
        .filter(|(instruction, uses)| instruction.op == Op::Add && **uses > 0)
    {
        instruction
            .operands
            .iter()
            .for_each(|operand| summed[operand.register] += 1);
    }
    for register in 0..kernel.instructions.len() {
        let Instruction {
            op: Op::Add,
            ref operands,
        } = kernel.instructions[register]
        else {
            continue;
        };
        let choice = [(operands[0], operands[1]), (operands[1], operands[0])]
            .into_iter()
            .filter(|(product, _)| {
                let uses = uses[product.register];
                kernel.instructions[product.register].op == Op::Mul
                    && uses <= most
                    && uses == summed[product.register]
            })
            .max_by_key(|(product, _)| ready[product.register]);
        if let Some((product, addend)) = choice {
            let mut factors = kernel.instructions[product.register].operands.clone();
            // A constant takes the sign for free.
            factors.sort_by_key(|factor| {
                !matches!(kernel.instructions[factor.register].op, Op::Constant(_))
            });
            let operands = vec![factors[0].negated_if(product.negated), factors[1], addend];
            kernel.instructions[register] = Instruction {
                op: Op::MulAdd,
                operands,
            };
        }
    }
}

/// Where every use of a register wants its negative, computes that instead, and so moves signs down
/// until a constant or a subtraction absorbs them.
pub(super) fn sink_signs(kernel: &mut Kernel) {
    let uses = kernel.uses();
    let absorbs = absorbers(kernel);
    // Uses that would pay for a negation, and uses that would pay if the register were flipped.
    let (mut wanted, mut unwanted) = (vec![0; uses.len()], vec![0; uses.len()]);
    for (_, output) in &kernel.outputs {
        (if output.negated {
            &mut wanted
        } else {
            &mut unwanted
        })[output.register] += 1;
    }
    let mut flipped = vec![false; uses.len()];
    for (register, Instruction { op, operands }) in kernel.instructions.iter_mut().enumerate().rev()
    {
        if uses[register] == 0 || operands.is_empty() {
            continue;
        }
        flipped[register] = absorbs[register] && wanted[register] > unwanted[register];
        if flipped[register] {
            let carrier = operands[..2]
                .iter()
                .position(|operand| absorbs[operand.register])
                .unwrap_or(0);
            let positions = match op {
                Op::Add => vec![0, 1],
                Op::MulAdd => vec![carrier, 2],
                _ => vec![carrier],
            };
            for position in positions {
                operands[position].negated ^= true;
            }
        }
        for (position, operand) in operands.iter().enumerate() {
            let is_free = *op == Op::MulAdd || *op == Op::Add && !operands[1 - position].negated;
            if !is_free {
                (if operand.negated {
                    &mut wanted
                } else {
                    &mut unwanted
                })[operand.register] += 1;
            }
        }
    }
    let operands = kernel
        .instructions
        .iter_mut()
        .flat_map(|instruction| &mut instruction.operands);
    for operand in operands.chain(kernel.outputs.iter_mut().map(|(_, output)| output)) {
        operand.negated ^= flipped[operand.register];
    }
    for (&register, name) in &mut kernel.names {
        name.negated ^= flipped[register];
    }
}

/// Whether each register's negative costs no more than the register.
fn absorbers(kernel: &Kernel) -> Vec<bool> {
    let mut absorbs: Vec<bool> = Vec::new();
    for Instruction { op, operands } in &kernel.instructions {
        let any = operands
            .iter()
            .any(|operand: &Operand| absorbs[operand.register]);
        absorbs.push(match op {
            Op::Constant(_) | Op::MulAdd => true,
            Op::Add => any || operands[0].negated != operands[1].negated,
            Op::Mul | Op::Div => any && operands[0].register != operands[1].register,
            _ => false,
        });
    }
    absorbs
}
