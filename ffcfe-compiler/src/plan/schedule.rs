//! From expressions to two-operand instructions, with few operations and short dependency chains.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::kernel::{Instruction, Kernel, Name, Op, Operand};
use crate::syntax::Function;
use crate::system::{Expr, Factor, Facts, Glossary, Graph, Node, SignedPower};

/// How many factors of a product are searched for shared ones. The search is cubic in this.
const MAX_COMPANY: usize = 16;

/// The instructions for `roots`, and when each is ready. What `is_given` accepts is not computed.
pub(super) fn schedule(
    graph: &mut Graph,
    roots: &[Expr],
    glossary: &Glossary,
    is_given: fn(Facts) -> bool,
) -> (Kernel, Vec<usize>) {
    let mut needed = graph.below(roots, is_given);
    needed.retain(|&expr| !is_given(graph.facts(expr)));
    let mut scheduler = Scheduler {
        graph,
        is_given,
        kernel: Kernel::default(),
        ready: Vec::new(),
        registers: HashMap::new(),
        values: BTreeMap::new(),
        readers: BTreeMap::new(),
        company: BTreeMap::new(),
    };
    for &expr in &needed {
        scheduler.survey(expr);
    }
    for expr in needed {
        let value = scheduler.compute(expr);
        scheduler.values.insert(expr, value);
    }
    for (position, &root) in roots
        .iter()
        .enumerate()
        .filter(|&(_, &root)| root != Expr::ZERO)
    {
        let value = scheduler.value(root);
        scheduler.kernel.outputs.push((position, value));
    }
    for (&power, word) in &glossary.lets {
        scheduler.name(power, word);
    }
    (scheduler.kernel, scheduler.ready)
}

struct Scheduler<'g> {
    graph: &'g mut Graph,
    is_given: fn(Facts) -> bool,
    kernel: Kernel,
    ready: Vec<usize>,
    /// Equal instructions get one register.
    registers: HashMap<Instruction, usize>,
    values: BTreeMap<Expr, Operand>,
    readers: BTreeMap<Expr, usize>,
    /// For each factor, how many products have it, and the factors that all of those have.
    company: BTreeMap<Factor, (usize, Vec<Factor>)>,
}

impl Scheduler<'_> {
    fn survey(&mut self, expr: Expr) {
        let node = self.graph.node(expr);
        for operand in node.operands() {
            *self.readers.entry(operand).or_default() += 1;
        }
        if let Node::Product(..) = *node {
            let (_, factors) = self.signed_factors(expr);
            let candidates = &factors[..factors.len().min(MAX_COMPANY)];
            for &factor in &factors {
                let (count, common) = self
                    .company
                    .entry(factor)
                    .or_insert_with(|| (0, candidates.to_vec()));
                *count += 1;
                common.retain(|other| candidates.contains(other));
            }
        }
    }

    /// Names the register that holds `power`. If there is none yet, the new one stays dead.
    fn name(&mut self, power: SignedPower, word: &str) {
        let (base, _) = power.factor;
        if !self.values.contains_key(&base) {
            return;
        }
        let pieces = self.pieces(power.factor);
        let Operand { register, negated } = self.multiply_all(pieces).negated_if(power.negated);
        self.kernel.names.entry(register).or_insert_with(|| Name {
            word: word.to_owned(),
            negated,
        });
    }

    /// A product's sign and factors, with all that is given as one factor.
    fn signed_factors(&mut self, product: Expr) -> (bool, Vec<Factor>) {
        let (given, rest) = self.graph.split_by(product, self.is_given);
        let (negative, given) = self.graph.split_sign(given);
        let mut factors = self.graph.factors(rest).1;
        factors.extend((given != Expr::ONE).then_some((given, 2)));
        (negative, factors)
    }

    fn value(&mut self, expr: Expr) -> Operand {
        self.values
            .get(&expr)
            .copied()
            .unwrap_or_else(|| self.constant(expr))
    }

    fn constant(&mut self, expr: Expr) -> Operand {
        let (negative, magnitude) = self.graph.split_sign(expr);
        self.push(Op::Constant(magnitude), Vec::new())
            .negated_if(negative)
    }

    fn compute(&mut self, expr: Expr) -> Operand {
        let node = self.graph.node(expr);
        let op = match *node {
            Node::Number(_) => return self.constant(expr),
            Node::Held(constant) => return self.constant(constant),
            Node::Sum(ref terms) => return self.sum(terms),
            Node::Product(..) => return self.product(expr),
            Node::Leaf(leaf) => Op::Load(leaf),
            Node::Pair(function, ..) => Op::Pair(function),
            Node::Call(function, _) => Op::Call(function),
        };
        let operands = node
            .operands()
            .into_iter()
            .map(|operand| self.value(operand))
            .collect();
        self.push(op, operands)
    }

    /// Adds the terms as they become ready. The first is one that could not be fused anyway.
    fn sum(&mut self, terms: &[Expr]) -> Operand {
        let mut order = Vec::new();
        for &term in terms {
            let value = self.value(term);
            let op = self.kernel.instructions[value.register].op;
            // Constants go last: in x − y − a the positions cancel before the small length comes in.
            let turn = if matches!(op, Op::Constant(_)) {
                usize::MAX
            } else {
                self.ready[value.register]
            };
            order.push((turn, value, op == Op::Mul && self.readers[&term] == 1));
        }
        order.sort_unstable();
        let first = order
            .iter()
            .position(|&(.., fusable)| !fusable)
            .unwrap_or(0);
        let (_, first, _) = order.remove(first);
        order
            .into_iter()
            .fold(first, |sum, (_, term, _)| self.add(sum, term))
    }

    /// Multiplies first the factors that other products have too, so that those share the result.
    fn product(&mut self, expr: Expr) -> Operand {
        let (negative, factors) = self.signed_factors(expr);
        let computed = factors
            .iter()
            .filter(|&&(base, _)| !(self.is_given)(self.graph.facts(base)));
        let most_shared = computed
            .map(|factor| &self.company[factor])
            .max_by_key(|(count, common)| (*count, common.len()));
        let shared = most_shared
            .filter(|(count, _)| *count > 1)
            .map_or(Vec::new(), |(_, common)| common.clone());

        let (mut shared_pieces, mut pieces) = (Vec::new(), Vec::new());
        for factor in factors {
            if shared.contains(&factor) {
                &mut shared_pieces
            } else {
                &mut pieces
            }
            .extend(self.pieces(factor));
        }
        if !shared_pieces.is_empty() {
            pieces.push(self.multiply_all(shared_pieces));
        }
        self.multiply_all(pieces).negated_if(negative)
    }

    /// Values whose product is the factor. An odd power comes apart, since (c·x)·x² is ready sooner
    /// than c·x³; and x^(−3/2) is √x·(1/x)², where the root and the division overlap.
    fn pieces(&mut self, (base, halves): Factor) -> Vec<Operand> {
        let mut base = self.value(base);
        let mut pieces = Vec::new();
        if halves % 2 != 0 {
            pieces.push(self.push(Op::Call(Function::Sqrt), vec![base]));
        }
        let whole = halves.div_euclid(2);
        if whole < 0 {
            let one = self.constant(Expr::ONE);
            base = self
                .push(Op::Div, vec![one, base.unsigned()])
                .negated_if(base.negated);
        }
        let exponent = whole.unsigned_abs();
        if exponent % 2 == 1 {
            pieces.push(base);
        }
        if exponent > 1 {
            pieces.push(self.power(base, exponent & !1));
        }
        pieces
    }

    fn power(&mut self, base: Operand, exponent: u64) -> Operand {
        match exponent {
            1 => base,
            _ if exponent % 2 == 1 => {
                let even = self.power(base, exponent - 1);
                self.multiply(base, even)
            }
            _ => {
                let half = self.power(base, exponent / 2);
                self.multiply(half, half)
            }
        }
    }

    /// Always joins the two values that are ready first, which gives the shortest chain.
    fn multiply_all(&mut self, pieces: Vec<Operand>) -> Operand {
        let negative = pieces.iter().filter(|piece| piece.negated).count() % 2 == 1;
        let mut queue: BTreeSet<_> = (pieces.into_iter().enumerate())
            .map(|(tag, piece)| (self.ready[piece.register], piece.unsigned(), tag))
            .collect();
        loop {
            let (_, first, tag) = queue.pop_first().expect("a product has a factor");
            let Some((_, second, _)) = queue.pop_first() else {
                return first.negated_if(negative);
            };
            let product = self.multiply(first, second);
            queue.insert((self.ready[product.register], product, tag));
        }
    }

    /// x − y and y − x share a register.
    fn add(&mut self, a: Operand, b: Operand) -> Operand {
        let (a, b) = (a.min(b), a.max(b));
        self.push(Op::Add, vec![a.unsigned(), b.negated_if(a.negated)])
            .negated_if(a.negated)
    }

    fn multiply(&mut self, a: Operand, b: Operand) -> Operand {
        self.push(Op::Mul, vec![a.min(b).unsigned(), a.max(b).unsigned()])
            .negated_if(a.negated != b.negated)
    }

    fn push(&mut self, op: Op, operands: Vec<Operand>) -> Operand {
        let register = *self
            .registers
            .entry(Instruction { op, operands })
            .or_insert_with_key(|instruction| {
                let start = instruction
                    .operands
                    .iter()
                    .map(|operand| self.ready[operand.register])
                    .max();
                self.ready.push(start.unwrap_or(0) + op.latency());
                self.kernel.instructions.push(instruction.clone());
                self.ready.len() - 1
            });
        Operand {
            register,
            negated: false,
        }
    }
}
