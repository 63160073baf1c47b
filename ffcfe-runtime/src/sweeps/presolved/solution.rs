//! The linear part's solution for one system and one h: works out the [`Propagator`], and turns
//! forces back into coefficients.

use super::linear::{BlockSolver, Solved};
use super::mapping::NodeLanes;
use super::nodes::{FourNodes, hi_lo_sum, sum};
use super::propagator::{Force, Forces, NodeTables, Outputs, Propagator, Slots, real};
use super::sweep::{Scratch, by_blocks, weight};
use super::two_scale::TwoScaleTables;
use crate::basics::MethodParameters;
use crate::contract::{MAX_STAGES, Method, PAD, Row, Split};
use crate::number::{Arr, Cpu, HiLo, LANES, Len, Packet, Real, Storage, Times, portable};
use crate::system::Compiled;
use crate::tables::{Node, TableView};

/// The unknowns of a block, by member and then by basis function.
type Size<S> = Times<<S as Split>::Members, <S as Method>::Stages>;
type Square<L> = Times<L, L>;
type Table<S, L, T> = <<S as Split>::Storage as Storage>::Array<L, T>;

#[derive(Clone)]
pub struct LinearSolution<S: Split> {
    pub propagator: Propagator<S, Packet, S::Storage>,
    pub nodes: NodeTables<S>,
    pub two_scale: TwoScaleTables<S::TwoScaleVectors>,
    pub scratch: Scratch<S, Packet, S::Storage>,
    /// The order of the propagator's guess.
    pub order: usize,
    /// The blocks of L.
    linear: Table<S, S::Blocks, Arr<Square<S::Members>, f64>>,
    /// The blocks of (I − h X ⊗ L)⁻¹.
    inverses: Table<S, Times<S::Blocks, Square<Size<S>>>, f64>,
}

impl<S: Split> LinearSolution<S> {
    const R: usize = S::Stages::N;
    const C: usize = S::Members::N;
    const UNKNOWNS: usize = NodeTables::<S>::UNKNOWNS;
    const INVERSE: usize = Square::<Size<S>>::N;

    /// Tables of zeros, for [`Self::solve`] to fill in.
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            propagator: Propagator::default(),
            nodes: NodeTables::default(),
            two_scale: TwoScaleTables::new(),
            scratch: Scratch::default(),
            order: 0,
            linear: Default::default(),
            inverses: Default::default(),
        }
    }

    pub fn solve(
        &mut self,
        field: &Compiled<S>,
        tables: TableView<'_>,
        coarse: Option<TableView<'_>>,
        (parameters, cpu): (MethodParameters, Cpu),
    ) {
        let h = parameters.h;
        self.nodes = NodeTables::new(tables, coarse, h);
        self.two_scale.set(tables, h);
        // The guess depends on the tables too.
        self.propagator.guess.fill(Arr::default());
        self.order = 0;
        let solver = BlockSolver::new(tables.modal, parameters, cpu);
        let mut constants = Arr::<S::Constants, HiLo>::default();
        for at in 0..S::Constants::N {
            self.propagator.constants[at] = Packet([field.constants[at]; LANES]);
            constants[at] = field.constants[at].into();
        }
        let mut linear = Arr::<Times<S::Blocks, Square<S::Members>>, HiLo>::default();
        S::linear(&constants, &mut linear);

        let mut nodes = Arr::<S::NodePackets, FourNodes>::default();
        let nodes = &mut nodes[..self.nodes.all_packets()];
        for (nodes, (rule, place)) in nodes.iter_mut().zip(self.nodes.places(tables, coarse)) {
            nodes.compute(rule, place, h, cpu);
        }

        let mut factors = Arr::<Square<Size<S>>, f64>::default();
        let [mut free, mut push] = [Arr::<Times<S::Members, Size<S>>, HiLo>::default(); 2];
        let mut previous: &[HiLo] = &[];
        for (block, matrix) in linear.chunks_exact(Self::C * Self::C).enumerate() {
            let first = block * Self::INVERSE;
            // Equal masses on equal springs need one solve.
            if core::mem::replace(&mut previous, matrix) == matrix {
                self.inverses
                    .copy_within(first - Self::INVERSE..first, first);
            } else {
                let out = Solved {
                    factors: &mut factors,
                    inverse: &mut self.inverses[first..][..Self::INVERSE],
                    free: &mut free,
                    push: &mut push,
                };
                solver.solve(matrix, Self::C, out);
            }
            for (entry, double) in self.linear[block].iter_mut().zip(matrix) {
                *entry = double.hi;
            }
            self.set_carry(block, &free, &solver.end, h);
            self.set_push(block, &push, nodes, cpu);
            self.set_stages(block, &free, nodes, cpu);
            if tables.modal.is_two_scale() {
                self.set_coefficients(block, &free, h);
            }
        }
    }

    /// The γ of member `a` per unit of member `m` of y₀.
    fn motion(free: &[HiLo], a: usize, m: usize) -> &[HiLo] {
        &free[(m * Self::C + a) * Self::R..][..Self::R]
    }

    /// Writes `carry` and `reach`.
    fn set_carry(&mut self, block: usize, free: &[HiLo], end: &[HiLo], h: f64) {
        let sum_per_force = if S::NODAL {
            Self::UNKNOWNS as f64 / 2.0
        } else {
            1.0
        };
        for m in 0..Self::C {
            for (a, at) in real::<S::Members>(S::MEMBERS, block) {
                let gamma = Self::motion(free, a, m);
                let one = HiLo::from(f64::from(a == m));
                let carried = (0..Self::R)
                    .step_by(2)
                    .fold(one, |sum, i| sum + end[i] * gamma[i]);
                let cell = &mut self.propagator.carry[at / LANES][m];
                (cell.hi.0[at % LANES], cell.lo.0[at % LANES]) = (carried.hi, carried.lo);
            }
            for (output, a) in real::<S::Outputs>(S::OUTPUTS, block) {
                // |ψᵢ| is about 1/(i + 1).
                let sizes = Self::motion(free, a, m).iter().zip(1..);
                let swing: f64 = sizes.map(|(gamma, i)| gamma.hi.abs() / f64::from(i)).sum();
                let reach = swing.max(f64::from(a == m) / h.abs()) * sum_per_force;
                self.propagator.reach[block * S::Outputs::N + output][m] =
                    Packet([reach.min(1.0 / f64::TINY); LANES]);
            }
        }
    }

    fn set_push(&mut self, block: usize, push: &[HiLo], nodes: &[FourNodes], cpu: Cpu) {
        for (a, at) in real::<S::Members>(S::MEMBERS, block) {
            for (output, b) in real::<S::Outputs>(S::OUTPUTS, block) {
                let row = &push[(a * Self::C + b) * Self::R..][..Self::R];
                for (packet, cell) in self.propagator.push[at][output].iter_mut().enumerate() {
                    *cell = if S::NODAL {
                        hi_lo_sum(&nodes[packet].test, row, 0.0, cpu)
                    } else {
                        HiLo::from_fn(|k| row.get(packet * LANES + k).copied().unwrap_or_default())
                    };
                }
            }
        }
    }

    /// Writes `free` and `response`.
    fn set_stages(&mut self, block: usize, free: &[HiLo], nodes: &[FourNodes], cpu: Cpu) {
        let r = Self::R;
        let inverse = &self.inverses[block * Self::INVERSE..];
        for (input, a) in real::<S::Inputs>(S::INPUTS, block) {
            for (packet, four) in nodes.iter().enumerate() {
                let row = (block * S::Inputs::N + input) * S::NodePackets::N + packet;
                for (m, cell) in self.propagator.free[row].iter_mut().enumerate() {
                    let gamma = Self::motion(free, a, m);
                    *cell = hi_lo_sum(&four.trial, gamma, f64::from(a == m), cpu);
                }
                for (output, b) in real::<S::Outputs>(S::OUTPUTS, block) {
                    let trial = four.trial.map(|double| double.hi);
                    let mut modal = [Packet::default(); MAX_STAGES];
                    for i in 0..r {
                        modal[i] = sum(&trial[..r], |j| {
                            inverse[(a * r + j) * Size::<S>::N + b * r + i]
                        });
                    }
                    for k in 0..Self::UNKNOWNS {
                        let entry = if S::NODAL {
                            sum(&modal[..r], |i| nodes[k / LANES].test[i].hi.0[k % LANES])
                        } else {
                            modal[k]
                        };
                        self.propagator.response[row][output][k] = entry;
                    }
                }
            }
        }
    }

    /// Writes `motion` and `reaction`.
    fn set_coefficients(&mut self, block: usize, free: &[HiLo], h: f64) {
        let r = Self::R;
        let inverse = &self.inverses[block * Self::INVERSE..];
        for (input, a) in real::<S::Inputs>(S::INPUTS, block) {
            let row = block * S::Inputs::N + input;
            for j in 0..r {
                for m in 0..Self::C {
                    let cell = &mut self.propagator.motion[row][m][j / LANES];
                    let double = Self::motion(free, a, m)[j] * h.into();
                    (cell.hi.0[j % LANES], cell.lo.0[j % LANES]) = (double.hi, double.lo);
                }
                for (output, b) in real::<S::Outputs>(S::OUTPUTS, block) {
                    for i in 0..r {
                        self.propagator.reaction[row][output][i][j / LANES].0[j % LANES] =
                            h * inverse[(a * r + j) * Size::<S>::N + b * r + i];
                    }
                }
            }
        }
    }

    pub fn set_order(&mut self, tables: TableView<'_>, order: usize) {
        if core::mem::replace(&mut self.order, order) == order {
            return;
        }
        let shift = tables.modal.guess(order);
        let mut nodes = Arr::<Slots<S>, Node>::default();
        for k in 0..if S::NODAL { Self::UNKNOWNS } else { 0 } {
            nodes[k] = Node::new(tables, k);
        }
        let dot = |a: &Row, b: &Row| (0..Self::R).map(|i| a[i] * b[i]).sum::<f64>();
        for k in 0..Self::UNKNOWNS {
            let column = shift.map(|row| {
                if S::NODAL {
                    dot(&row, &nodes[k].test)
                } else {
                    row[k]
                }
            });
            for l in 0..Self::UNKNOWNS {
                let entry = if S::NODAL {
                    dot(&nodes[l].value, &column)
                } else {
                    column[l]
                };
                self.propagator.guess[l / LANES][k].0[l % LANES] = entry;
            }
        }
    }

    /// The coefficients ∫φᵢg of one output.
    #[inline]
    fn coefficients(tables: TableView<'_>, force: &Force<S, Packet>) -> Row {
        let entry = |k: usize| force[k / LANES].0[k % LANES];
        if !S::NODAL {
            return core::array::from_fn(|i| if i < Self::R { entry(i) } else { 0.0 });
        }
        let mut row = Row::default();
        for (k, pair) in tables.pairs.iter().enumerate() {
            let right = entry(2 * k);
            let left = entry(2 * k + 1);
            for i in 0..Self::R {
                row[i] += pair.test[i]
                    * if i % 2 == 0 {
                        right + left
                    } else {
                        right - left
                    };
            }
        }
        row
    }

    /// Visits each output's weight and coefficients, on a step that ended at `y`.
    pub fn columns(
        &self,
        tables: TableView<'_>,
        y: HiLo<&[f64]>,
        z: &Forces<S, Packet>,
        visit: &mut dyn FnMut(f64, Row),
    ) {
        for output in 0..Outputs::<S>::N {
            visit(
                self.weight(y, z, output),
                Self::coefficients(tables, &z[output]),
            );
        }
    }

    fn weight(&self, y: HiLo<&[f64]>, z: &Forces<S, Packet>, output: usize) -> f64 {
        let members = &by_blocks::<S, _>(y, Default::default())[output / S::Outputs::N];
        weight::<S, _>(
            NodeLanes(portable()),
            &self.propagator.reach[output],
            members,
            &z[output],
        )
    }

    /// The largest change of a component, relative to its entry in `scales`, per unit of δ.
    pub fn error_amplification(
        &self,
        y: HiLo<&[f64]>,
        z: &Forces<S, Packet>,
        scales: &[f64],
    ) -> f64 {
        let mut largest = 0.0_f64;
        for output in 0..Outputs::<S>::N {
            let weight = self.weight(y, z, output);
            for (_, at) in real::<S::Members>(S::MEMBERS, output / S::Outputs::N) {
                let cells = self.propagator.push[at][output % S::Outputs::N].iter();
                for push in cells.flat_map(|cell| cell.hi.0) {
                    largest = largest.max(push.abs() / (weight * scales[at]));
                }
            }
        }
        largest
    }

    /// Writes L y plus the projection of g, at the start and at the end of a step between the `ends`.
    #[inline(always)]
    pub fn end_slopes(
        &self,
        tables: TableView<'_>,
        ends: [&[f64]; 2],
        z: &Forces<S, Packet>,
        slopes: [&mut [f64]; 2],
    ) {
        // Plain loops over constants, which unroll.
        for slot in 0..S::MEMBERS.len() {
            let block = slot / Self::C;
            let mut sums = [0.0; 2];
            for m in 0..Self::C {
                let entry = self.linear[block][slot % Self::C * Self::C + m];
                let at = S::MEMBERS[block * Self::C + m];
                if at != PAD {
                    sums = [sums[0] + entry * ends[0][at], sums[1] + entry * ends[1][at]];
                }
            }
            if S::MEMBERS[slot] != PAD {
                (slopes[0][S::MEMBERS[slot]], slopes[1][S::MEMBERS[slot]]) = sums.into();
            }
        }
        for output in 0..S::OUTPUTS.len() {
            if S::OUTPUTS[output] != PAD {
                let force = Self::coefficients(tables, &z[output]);
                let mut parts = [0.0; 2];
                for i in 0..Self::R {
                    parts[i % 2] += tables.modal.edge[i] * force[i];
                }
                let at = S::MEMBERS[output / S::Outputs::N * Self::C + S::OUTPUTS[output]];
                slopes[0][at] += parts[0] - parts[1];
                slopes[1][at] += parts[0] + parts[1];
            }
        }
    }

    /// Visits the parts of (I − hX ⊗ L)⁻¹: the components of their rows and columns, and their entries.
    #[cfg(feature = "alloc")]
    pub fn inverse_blocks(&self, visit: &mut dyn FnMut([usize; 2], &dyn Fn(usize, usize) -> f64)) {
        for (block, inverse) in self.inverses.chunks_exact(Self::INVERSE).enumerate() {
            for (a, target) in real::<S::Members>(S::MEMBERS, block) {
                for (b, source) in real::<S::Members>(S::MEMBERS, block) {
                    visit([target, source], &|i, j| {
                        inverse[(a * Self::R + i) * Size::<S>::N + b * Self::R + j]
                    });
                }
            }
        }
    }

    /// Writes the γ of the step from `y0` that had the forces `z`.
    pub fn gamma(
        &self,
        tables: TableView<'_>,
        y0: &[f64],
        z: &Forces<S, Packet>,
        gamma: &mut [f64],
    ) {
        for (block, inverse) in self.inverses.chunks_exact(Self::INVERSE).enumerate() {
            let members = || real::<S::Members>(S::MEMBERS, block);
            let mut right = Arr::<Size<S>, f64>::default();
            for (a, _) in members() {
                let row = &self.linear[block][a * Self::C..];
                let slope: f64 = members().map(|(m, at)| row[m] * y0[at]).sum();
                (0..Self::R).for_each(|i| right[a * Self::R + i] = tables.modal.mean[i] * slope);
            }
            for (output, a) in real::<S::Outputs>(S::OUTPUTS, block) {
                let force = Self::coefficients(tables, &z[block * S::Outputs::N + output]);
                (0..Self::R).for_each(|i| right[a * Self::R + i] += force[i]);
            }
            for (a, at) in members() {
                for i in 0..Self::R {
                    let row = &inverse[(a * Self::R + i) * right.len()..];
                    gamma[i * S::Dim::N + at] =
                        row.iter().zip(right.iter()).map(|(a, b)| a * b).sum();
                }
            }
        }
    }
}
