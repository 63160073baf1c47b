//! Compiles kernels that share one array of constants.

use super::kernel::{Instruction, Kernel, Name, Op, Operand};
use super::{factoring, ordering, peephole, schedule::schedule, tails};
use crate::syntax::{Checked, Place};
use crate::system::{
    Continuity, Expr, Facts, Gloss, Glossary, Graph, Monitor, Node, Notation, Numbering, monitors,
    terms,
};

/// Past this many operations in all, it is rustc that takes too long.
const MAX_OPERATIONS: usize = 20_000;

/// See the runtime's `Monitored`.
pub(crate) struct Monitors {
    pub(crate) kinds: Vec<Monitor>,
    pub(crate) kernel: Kernel,
    /// Slots of `c`.
    pub(crate) ramp_powers: Vec<usize>,
}

pub(super) struct Compiler<'g> {
    pub(super) graph: &'g mut Graph,
    /// The names in the expressions that are compiled next.
    pub(super) glossary: &'g Glossary,
    place: Place,
    operations: usize,
    constants: Numbering<Expr>,
}

impl<'g> Compiler<'g> {
    pub(super) fn new(graph: &'g mut Graph, glossary: &'g Glossary, place: Place) -> Self {
        Self {
            graph,
            glossary,
            place,
            operations: 0,
            constants: Numbering::default(),
        }
    }

    /// Code for `roots` in which everything constant is read from `c`.
    pub(super) fn kernel(&mut self, roots: &[Expr]) -> Checked<Kernel> {
        let mut kernel = self.compile(roots, ordering::is_long)?;
        tails::watch(&mut kernel);
        Ok(kernel)
    }

    /// The same for code that seldom runs: it is not worth reordering, and gets a wider range.
    pub(super) fn cold_kernel(&mut self, roots: &[Expr]) -> Checked<Kernel> {
        self.compile(roots, |_| false)
    }

    fn compile(&mut self, roots: &[Expr], is_long: fn(&Kernel) -> bool) -> Checked<Kernel> {
        let mut glossary = self.glossary.clone();
        let roots = factoring::tidy(self.graph, roots, &mut glossary);
        self.graph.check(self.place)?;
        let (mut kernel, ready) = schedule(self.graph, &roots, &glossary, Facts::is_constant);
        peephole::fuse_divisions(&mut kernel, &ready);
        kernel.is_long = is_long(&kernel);
        peephole::fuse_multiplications(&mut kernel, &ready);
        peephole::sink_signs(&mut kernel);
        let mut kernel = self.finish(&kernel, |compiler, constant| {
            Op::Slot(compiler.constants.number(constant))
        })?;
        self.gloss_inputs(&mut kernel);
        Ok(kernel)
    }

    /// A kernel that does not count toward the limit, because a larger one will.
    pub(super) fn uncounted(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Checked<Kernel>,
    ) -> Checked<Kernel> {
        let operations = std::mem::take(&mut self.operations);
        let kernel = compile(self);
        self.operations = operations;
        kernel
    }

    /// Code for the sum of the terms of `energy`, and for that of their sizes.
    pub(super) fn terms(&mut self, energy: Expr) -> Checked<Kernel> {
        let roots = terms(self.graph, energy);
        self.uncounted(|compiler| compiler.kernel(&roots))
    }

    /// Those of the `formulas`, whose share of H is `energy`. They do not count toward the limit either.
    pub(super) fn monitors(&mut self, formulas: &[Expr], energy: Expr) -> Checked<Monitors> {
        let (kinds, roots): (_, Vec<_>) = monitors(self.graph, formulas).into_iter().unzip();
        let kernel = self.uncounted(|compiler| compiler.cold_kernel(&roots))?;
        let powers = Continuity::of(self.graph, energy).powers.into_iter();
        Ok(Monitors {
            kinds,
            kernel,
            ramp_powers: powers.map(|power| self.constants.number(power)).collect(),
        })
    }

    /// The length of `c` so far.
    pub(super) fn slots(&self) -> usize {
        self.constants.len()
    }

    /// Code that writes `c` and then `extra`. Later kernels start a new array.
    pub(super) fn constants(&mut self, extra: impl IntoIterator<Item = Expr>) -> Checked<Kernel> {
        let roots: Vec<_> = std::mem::take(&mut self.constants)
            .iter()
            .copied()
            .chain(extra)
            .collect();
        // No fused multiply-add here: it is not worth losing a·a − b·b = 0 for equal params.
        let (mut kernel, ready) =
            schedule(self.graph, &roots, self.glossary, |facts| facts.is_number);
        peephole::fuse_divisions(&mut kernel, &ready);
        peephole::sink_signs(&mut kernel);
        self.finish(&kernel, |compiler, number| {
            Op::Literal(
                compiler
                    .graph
                    .facts(number)
                    .value
                    .expect("a number has a value")
                    .to_bits(),
            )
        })
    }

    /// Drops dead code, and gives each use of a constant, with its sign, the home that `home` picks.
    fn finish(&mut self, draft: &Kernel, home: fn(&mut Self, Expr) -> Op) -> Checked<Kernel> {
        let mut kernel = Kernel {
            is_long: draft.is_long,
            ..Kernel::default()
        };
        let mut moved = vec![0; draft.instructions.len()];
        let mut translate = |operand: Operand, kernel: &mut Kernel, moved: &[usize]| {
            let Op::Constant(constant) = draft.instructions[operand.register].op else {
                return Operand {
                    register: moved[operand.register],
                    ..operand
                };
            };
            let constant = if operand.negated {
                self.graph.neg(constant)
            } else {
                constant
            };
            kernel.instructions.push(Instruction {
                op: home(self, constant),
                operands: Vec::new(),
            });
            Operand {
                register: kernel.instructions.len() - 1,
                negated: false,
            }
        };
        let uses = draft.uses();
        let order = match draft.is_long {
            true => ordering::local_order(draft),
            false => (0..uses.len()).collect(),
        };
        for register in order {
            let instruction = &draft.instructions[register];
            if uses[register] > 0 && !matches!(instruction.op, Op::Constant(_)) {
                let operands = instruction
                    .operands
                    .iter()
                    .map(|&operand| translate(operand, &mut kernel, &moved))
                    .collect();
                moved[register] = kernel.instructions.len();
                if let Some(name) = draft.names.get(&register) {
                    kernel.names.insert(moved[register], name.clone());
                }
                kernel.instructions.push(Instruction {
                    op: instruction.op,
                    operands,
                });
            }
        }
        for &(position, output) in &draft.outputs {
            let output = translate(output, &mut kernel, &moved);
            kernel.outputs.push((position, output));
        }

        self.graph.check(self.place)?;
        self.operations += kernel.cost().total();
        if self.operations > MAX_OPERATIONS {
            return Err(self.place.error(format!(
                "the code for this Hamiltonian passes the limit of {MAX_OPERATIONS} operations; \
                 write repeated terms with arrays and `sum`"
            )));
        }
        Ok(kernel)
    }

    /// Gives what `kernel` reads its names and its legend.
    fn gloss_inputs(&self, kernel: &mut Kernel) {
        for (register, instruction) in kernel.instructions.iter().enumerate() {
            let Gloss { name, formula } = match instruction.op {
                Op::Load(leaf) => self.glossary.leaf(leaf).cloned().unwrap_or_default(),
                Op::Slot(slot) => self.gloss(self.constants[slot]),
                _ => continue,
            };
            let negated = false;
            (kernel.names).extend(name.map(|word| (register, Name { word, negated })));
            (kernel.legend).extend(formula.map(|formula| (register, formula)));
        }
    }

    fn gloss(&self, constant: Expr) -> Gloss {
        if let Node::Leaf(leaf) = *self.graph.node(constant)
            && let Some(gloss) = self.glossary.leaf(leaf)
        {
            return gloss.clone();
        }
        Gloss {
            name: self.glossary.let_name(self.graph, constant).cloned(),
            formula: Some(Notation::new(self.graph, self.glossary).constant(constant)),
        }
    }
}
