//! The order of a long kernel's instructions.
//!
//! Derivatives come out as all of H's parts, then all of their slopes, then the sums. With more
//! values alive than there are registers, most would go to memory and back.

use super::kernel::{Kernel, Op};

/// The live values above which a kernel counts as long.
const REGISTERS: usize = 24;

/// Whether the present order keeps more values alive than there are registers.
pub(super) fn is_long(kernel: &Kernel) -> bool {
    let mut uses = kernel.uses();
    let (is_live, mut alive) = (uses.clone(), 0);
    for (register, instruction) in kernel.instructions.iter().enumerate() {
        if is_live[register] == 0 || instruction.operands.is_empty() {
            continue;
        }
        alive += 1;
        for operand in &instruction.operands {
            uses[operand.register] -= 1;
            let is_computed = !kernel.instructions[operand.register].operands.is_empty();
            alive -= usize::from(is_computed && uses[operand.register] == 0);
        }
        if alive > REGISTERS {
            return true;
        }
    }
    false
}

/// An order in which each slow instruction comes right after what it needs, and right before all
/// that it makes possible. Inputs count as present from the start.
pub(super) fn local_order(kernel: &Kernel) -> Vec<usize> {
    let count = kernel.instructions.len();
    let operands = |register: usize| {
        kernel.instructions[register]
            .operands
            .iter()
            .map(|operand| operand.register)
    };
    let mut readers = vec![Vec::new(); count];
    let uses = kernel.uses();
    for register in (0..count).filter(|&register| uses[register] > 0) {
        operands(register).for_each(|operand| readers[operand].push(register));
    }
    let mut is_placed: Vec<_> = (0..count)
        .map(|register| operands(register).len() == 0)
        .collect();
    let mut order: Vec<_> = (0..count).filter(|&register| is_placed[register]).collect();
    let is_slow =
        |&register: &usize| kernel.instructions[register].op.latency() > Op::Mul.latency();
    // The sums take their terms in the order in which the slopes were derived.
    let goals = (0..count).filter(is_slow).chain(0..count);
    for goal in goals.filter(|&goal| uses[goal] > 0) {
        let mut pending = vec![goal];
        while let Some(&register) = pending.last() {
            if let Some(missing) = operands(register).find(|&operand| !is_placed[operand]) {
                pending.push(missing);
                continue;
            }
            pending.pop();
            if !std::mem::replace(&mut is_placed[register], true) {
                order.push(register);
                let is_ready =
                    |&&reader: &&usize| operands(reader).all(|operand| is_placed[operand]);
                pending.extend(readers[register].iter().rev().filter(is_ready));
            }
        }
    }
    order
}
