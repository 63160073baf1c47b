//! The matrices A, B, P and W, laid out for the sweeps.
//!
//! Nodes lie along the lanes, in the order right, left, right, left of the middle. Lanes past the
//! last node repeat the first one with weight zero, so that they meet no value that it does not.

use super::linear::{Blocks, Size, Solution, Solver, Square};
use super::{Inputs, Slots};
use crate::contract::{MAX_STAGES, PAD, Row, Split};
use crate::number::{Arr, Cpu, Double, Isa, Item, LANES, Lanes, Len, Quad, Real, Times, dispatch};
use crate::small::{Compiled, Core};
use crate::tables::View;

type Table<A, B, C, Cell> = Arr<Times<A, Times<B, C>>, Cell>;
type Wide = Double<Quad<f64>>;

/// The tables that depend on the params or the trajectory. A `Cell` holds four neighbouring
/// entries: of one trajectory, or of each of four.
#[derive(Clone)]
pub struct Propagator<S: Split, Cell: Item> {
    /// A, by input, four nodes, and member.
    pub free: Table<Inputs<S>, S::NodeQuads, S::Members, Double<Cell>>,
    /// B, by input, four nodes, output, and unknown.
    pub response: Table<Inputs<S>, S::NodeQuads, Times<S::Outputs, Slots<S>>, Cell>,
    /// P, by four members of y₁, and member of y₀.
    pub carry: Arr<Times<S::StateQuads, S::Members>, Double<Cell>>,
    /// W, by member of y₁, output, and four unknowns.
    pub push: Table<Times<S::Blocks, S::Members>, S::Outputs, S::UnknownQuads, Double<Cell>>,
    /// The next step's z, by four of its unknowns, and unknown of this step.
    pub guess: Arr<Times<S::UnknownQuads, Slots<S>>, Cell>,
}

impl<S: Split, Cell: Item + Default> Default for Propagator<S, Cell> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            free: Arr::default(),
            response: Arr::default(),
            carry: Arr::default(),
            push: Arr::default(),
            guess: Arr::default(),
        }
    }
}

/// The tables that depend on the method alone.
#[derive(Clone)]
pub struct Shapes<S: Split> {
    quads: usize,
    /// h τ at the nodes.
    pub times: Arr<S::NodeQuads, Quad<f64>>,
    /// The weight times φᵢ, by four nodes, and i.
    pub test: Arr<Times<S::NodeQuads, S::Stages>, Quad<S::Scalar>>,
}

impl<S: Split> Shapes<S> {
    /// The unknowns of one output.
    pub const UNKNOWNS: usize = if S::NODAL {
        S::NodeQuads::N * LANES
    } else {
        S::Stages::N
    };

    pub fn new(core: &Core<Compiled<S>>) -> Self {
        let tables = core.tables.view();
        let mut shapes = Self {
            quads: tables.pairs.len().div_ceil(2),
            times: Arr::default(),
            test: Arr::default(),
        };
        for k in 0..S::NodeQuads::N * LANES {
            let node = Node::new(tables, k);
            shapes.times[k / LANES].0[k % LANES] = core.settings.h * (0.5 + node.offset);
            for i in 0..S::Stages::N {
                shapes.test[k / LANES * S::Stages::N + i].0[k % LANES] =
                    Real::from_f64(node.test[i]);
            }
        }
        shapes
    }

    /// The vectors of nodes in use.
    #[inline(always)]
    pub fn quads(&self) -> usize {
        if S::NODAL {
            S::NodeQuads::N
        } else {
            self.quads.min(S::NodeQuads::N)
        }
    }
}

impl<S: Split> Propagator<S, Quad<S::Scalar>> {
    pub(super) fn compute(&mut self, core: &Core<Compiled<S>>, blocks: &mut Blocks<S>) {
        let (r, c, tables, cpu) = (
            S::Stages::N,
            S::Members::N,
            core.tables.view(),
            core.settings.cpu,
        );
        let solver = Solver::new(tables.modal, core.settings.h, cpu);
        let mut constants = Arr::<S::Constants, Double>::default();
        constants
            .iter_mut()
            .zip(core.field.constants.iter())
            .for_each(|(wide, &constant)| *wide = constant.into());
        let mut linear = Arr::<Times<S::Blocks, Square<S::Members>>, Double>::default();
        S::linear(&constants, &mut linear);

        let quads = if S::NODAL {
            S::NodeQuads::N
        } else {
            tables.pairs.len().div_ceil(2)
        };
        let mut nodes = Arr::<S::NodeQuads, FourNodes>::default();
        for (quad, nodes) in nodes[..quads].iter_mut().enumerate() {
            nodes.compute(tables, quad, core.settings.h, cpu);
        }

        let mut factors = Arr::<Square<Size<S>>, f64>::default();
        let [mut free, mut push] = [Arr::<Times<S::Members, Size<S>>, Double>::default(); 2];
        for (index, matrix) in linear.chunks_exact(c * c).enumerate() {
            // Equal masses on equal springs need one solve.
            if index > 0 && *matrix == linear[(index - 1) * c * c..][..c * c] {
                blocks.0[index] = blocks.0[index - 1];
            } else {
                let inverse = &mut blocks.0[index].inverse;
                solver.solve(
                    matrix,
                    c,
                    Solution {
                        factors: &mut factors,
                        inverse,
                        free: &mut free,
                        push: &mut push,
                    },
                );
            }
            let block = &mut blocks.0[index];
            for (a, m) in (0..c * c).map(|entry| (entry / c, entry % c)) {
                let (gamma, one) = (&free[(m * c + a) * r..][..r], f64::from(a == m));
                let carried = (0..r)
                    .step_by(2)
                    .fold(Double::from(one), |sum, i| sum + solver.end[i] * gamma[i]);
                let (slot, carried) = (index * c + a, carried.rounded());
                let cell = &mut self.carry[slot / LANES * c + m];
                (cell.hi.0[slot % LANES], cell.lo.0[slot % LANES]) = (carried.hi, carried.lo);
                block.linear[a * c + m] = matrix[a * c + m].hi;
                // |ψᵢ| is about 1/(i + 1).
                let swing: f64 = (0..r)
                    .map(|i| (core.settings.h * gamma[i].hi).abs() / (i + 1) as f64)
                    .sum();
                block.reach[a * c + m] = swing.max(one);
            }
            self.set_push(index, &push, &nodes, cpu);
            self.set_stages(index, &free, &block.inverse, &nodes[..quads], cpu);
        }
    }

    /// A block's real outputs, as their number within it and their position among its members.
    fn outputs(block: usize) -> impl Iterator<Item = (usize, usize)> {
        S::OUTPUTS[block * S::Outputs::N..][..S::Outputs::N]
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, position)| position != PAD)
    }

    fn set_push(&mut self, block: usize, push: &[Double], nodes: &[FourNodes], cpu: Cpu) {
        let (r, c) = (S::Stages::N, S::Members::N);
        for a in 0..c {
            for (output, b) in Self::outputs(block) {
                let row = &push[(a * c + b) * r..][..r];
                for quad in 0..S::UnknownQuads::N {
                    let entry =
                        |lane: usize| row.get(quad * LANES + lane).copied().unwrap_or_default();
                    let wide = if S::NODAL {
                        wide_sum(&nodes[quad].test, row, 0.0, cpu)
                    } else {
                        wide_quad(entry)
                    };
                    self.push
                        [((block * c + a) * S::Outputs::N + output) * S::UnknownQuads::N + quad] =
                        rounded(wide);
                }
            }
        }
    }

    fn set_stages(
        &mut self,
        block: usize,
        free: &[Double],
        inverse: &[f64],
        nodes: &[FourNodes],
        cpu: Cpu,
    ) {
        let (r, c) = (S::Stages::N, S::Members::N);
        for input in (block * S::Inputs::N..)
            .take(S::Inputs::N)
            .filter(|&input| S::INPUTS[input] != PAD)
        {
            let a = S::INPUTS[input];
            for (quad, four) in nodes.iter().enumerate() {
                let row = input * S::NodeQuads::N + quad;
                for m in 0..c {
                    self.free[row * c + m] = rounded(wide_sum(
                        &four.trial,
                        &free[(m * c + a) * r..][..r],
                        f64::from(a == m),
                        cpu,
                    ));
                }
                for (output, b) in Self::outputs(block) {
                    let trial = four.trial.map(|wide| wide.hi);
                    let mut modal = [Quad::default(); MAX_STAGES];
                    for i in 0..r {
                        modal[i] = sum(&trial[..r], |j| inverse[(a * r + j) * c * r + b * r + i]);
                    }
                    for k in 0..Shapes::<S>::UNKNOWNS {
                        let entry = if S::NODAL {
                            sum(&modal[..r], |i| nodes[k / LANES].test[i].hi.0[k % LANES])
                        } else {
                            modal[k]
                        };
                        self.response[(row * S::Outputs::N + output) * Slots::<S>::N + k] =
                            Quad(entry.0.map(Real::from_f64));
                    }
                }
            }
        }
    }

    pub(super) fn set_guess(&mut self, tables: View<'_>, order: usize) {
        let (r, shift) = (S::Stages::N, tables.modal.guess(order));
        let mut nodes = Arr::<Slots<S>, Node>::default();
        if S::NODAL {
            nodes
                .iter_mut()
                .enumerate()
                .for_each(|(k, node)| *node = Node::new(tables, k));
        }
        let dot = |a: &Row, b: &Row| (0..r).map(|i| a[i] * b[i]).sum::<f64>();
        for k in 0..Shapes::<S>::UNKNOWNS {
            let column = shift.map(|row| {
                if S::NODAL {
                    dot(&row, &nodes[k].test)
                } else {
                    row[k]
                }
            });
            for l in 0..Shapes::<S>::UNKNOWNS {
                let entry = if S::NODAL {
                    dot(&nodes[l].value, &column)
                } else {
                    column[l]
                };
                self.guess[l / LANES * Slots::<S>::N + k].0[l % LANES] = Real::from_f64(entry);
            }
        }
    }
}

/// The basis at one lane's node.
#[derive(Clone, Copy, Default)]
struct Node {
    offset: f64,
    test: Row,
    /// φᵢ.
    value: Row,
    trial: Row,
}

impl Node {
    fn new(tables: View<'_>, k: usize) -> Self {
        let pair = tables.pairs.get(k / 2).unwrap_or(&tables.pairs[0]);
        let (side, is_real) = (
            if k.is_multiple_of(2) { 1.0 } else { -1.0 },
            k / 2 < tables.pairs.len(),
        );
        let signs = [1.0, side];
        Self {
            offset: side * pair.offset,
            test: core::array::from_fn(|i| {
                if is_real {
                    signs[i % 2] * pair.test[i]
                } else {
                    0.0
                }
            }),
            value: core::array::from_fn(|i| signs[i % 2] * pair.test[i] * pair.weight.recip()),
            trial: core::array::from_fn(|i| signs[1 - i % 2] * pair.trial[i]),
        }
    }
}

/// The basis at the nodes of one vector.
#[derive(Clone, Copy, Default)]
struct FourNodes {
    test: [Wide; MAX_STAGES],
    /// h ψᵢ.
    trial: [Wide; MAX_STAGES],
}

impl FourNodes {
    fn compute(&mut self, tables: View<'_>, quad: usize, h: f64, cpu: Cpu) {
        let nodes: [Node; LANES] =
            core::array::from_fn(|lane| Node::new(tables, quad * LANES + lane));
        for i in 0..tables.modal.r {
            let psi =
                wide_quad(|lane| Double::sum(nodes[lane].trial[i], tables.modal.end[i] / 2.0));
            self.trial[i] = wide_sum(&[psi], &[h.into()], 0.0, cpu);
            self.test[i] = wide_quad(|lane| nodes[lane].test[i].into());
        }
    }
}

fn wide_quad(entry: impl Fn(usize) -> Double) -> Wide {
    let entries: [Double; LANES] = core::array::from_fn(entry);
    Double::new(
        Quad(entries.map(|entry| entry.hi)),
        Quad(entries.map(|entry| entry.lo)),
    )
}

fn rounded<T: Real>(wide: Wide) -> Double<Quad<T>> {
    let entries: [Double<T>; LANES] =
        core::array::from_fn(|lane| Double::new(wide.hi.0[lane], wide.lo.0[lane]).rounded());
    Double::new(
        Quad(entries.map(|entry| entry.hi)),
        Quad(entries.map(|entry| entry.lo)),
    )
}

/// Σ `quads[i]`·`factor(i)`.
#[inline(always)]
fn sum(quads: &[Quad<f64>], factor: impl Fn(usize) -> f64) -> Quad<f64> {
    let mut sum = Quad::default();
    for (i, quad) in quads.iter().enumerate() {
        for lane in 0..LANES {
            sum.0[lane] += quad.0[lane] * factor(i);
        }
    }
    sum
}

/// `start` + Σ `quads[i]`·`factors[i]`.
fn wide_sum(quads: &[Wide], factors: &[Double], start: f64, cpu: Cpu) -> Wide {
    #[inline(always)]
    fn with<S: Isa>(isa: S, quads: &[Wide], factors: &[Double], start: f64) -> Wide {
        let mut sum = Double::new(Lanes::splat(isa, start), Lanes::zero(isa));
        for (quad, factor) in quads.iter().zip(factors) {
            let factor = Double::new(Lanes::splat(isa, factor.hi), Lanes::splat(isa, factor.lo));
            sum = sum.plus(Lanes::load_double(isa, quad).times::<S>(factor));
        }
        sum = sum.normalised();
        Double::new(sum.hi.quad(), sum.lo.quad())
    }
    dispatch!(cpu, isa => with(isa, quads, factors, start))
}
