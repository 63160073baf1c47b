//! The matrices A, B, P and W, laid out for the sweeps.

use super::linear::{Blocks, Size, Solution, Solver, Square};
use super::nodes::{FourNodes, Node, rounded, sum, wide_quad, wide_sum};
use super::{Members, Outputs, Slots, StageQuads};
use crate::contract::{MAX_STAGES, PAD, Row, Split};
use crate::number::{Arr, Cpu, Double, Item, LANES, Len, Quad, Real, Times};
use crate::small::{Compiled, Core};
use crate::tables::View;

type Table<A, B, Cell> = Arr<Times<A, B>, Cell>;
type OutputSlots<S> = Times<<S as Split>::Outputs, Slots<S>>;
type OutputQuads<S> = Times<<S as Split>::Outputs, <S as Split>::UnknownQuads>;

/// The tables that depend on the params or the trajectory. A `Cell` holds four neighbouring
/// entries and a `Single` one: of one trajectory, or of each of four.
#[derive(Clone)]
pub struct Propagator<S: Split, Cell: Item, Single: Item> {
    /// The size of an output's component during a step, per unit of each member at its start, in
    /// the units of a sum over z.
    pub reach: Table<Outputs<S>, S::Members, Single>,
    /// A, by input, four nodes, and member.
    pub free: Table<StageQuads<S>, S::Members, Double<Cell>>,
    /// B, by input, four nodes, output, and unknown.
    pub response: Table<StageQuads<S>, OutputSlots<S>, Cell>,
    /// P, by four members of y₁, and member of y₀.
    pub carry: Table<S::StateQuads, S::Members, Double<Cell>>,
    /// W, by member of y₁, output, and four unknowns.
    pub push: Table<Members<S>, OutputQuads<S>, Double<Cell>>,
    /// The next step's z, by four of its unknowns, and unknown of this step.
    pub guess: Table<S::UnknownQuads, Slots<S>, Cell>,
}

impl<S: Split, Cell: Item + Default, Single: Item + Default> Default
    for Propagator<S, Cell, Single>
{
    #[inline(always)]
    fn default() -> Self {
        Self {
            reach: Arr::default(),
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
    pub test: Table<S::NodeQuads, S::Stages, Quad<S::Scalar>>,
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

impl<S: Split> Propagator<S, Quad<S::Scalar>, S::Scalar> {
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
                let swing: f64 = (0..r).map(|i| gamma[i].hi.abs() / (i + 1) as f64).sum();
                let reach = swing.max(one / core.settings.h.abs())
                    * if S::NODAL {
                        Shapes::<S>::UNKNOWNS as f64 / 2.0
                    } else {
                        1.0
                    };
                for (output, _) in Self::outputs(index).filter(|&(_, position)| position == a) {
                    self.reach[(index * S::Outputs::N + output) * c + m] =
                        Real::from_f64(reach.min(1.0 / S::Scalar::TINY));
                }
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
