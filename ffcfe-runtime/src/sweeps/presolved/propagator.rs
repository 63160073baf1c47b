//! The tables of the presolved sweep, as it reads them.

use crate::contract::{MAX_COMPONENTS, PAD, Split};
use crate::number::{Arr, HiLo, Item, LANES, Len, N, Packet, Storage, Times};
use crate::tables::{Node, TableView};

/// One for each input of each block.
pub type Inputs<S> = Times<<S as Split>::Blocks, <S as Split>::Inputs>;
/// One for each output of each block.
pub type Outputs<S> = Times<<S as Split>::Blocks, <S as Split>::Outputs>;
/// The same, or none if the method has no two-scale rule.
pub type TwoScaleInputs<S> = Times<Inputs<S>, <S as Split>::HasTwoScale>;
pub type TwoScaleOutputs<S> = Times<Outputs<S>, <S as Split>::HasTwoScale>;
/// One for each input and each four nodes.
pub type StageRows<S> = Times<Inputs<S>, <S as Split>::NodePackets>;
/// One output's unknowns, padded to whole packets.
pub type Slots<S> = Times<<S as Split>::UnknownPackets, N<LANES>>;
/// One output's z.
pub type Force<S, Cell> = Arr<<S as Split>::UnknownPackets, Cell>;
/// Each output's z.
pub type Forces<S, Cell> = Arr<Outputs<S>, Force<S, Cell>>;

/// The tables that depend on the params or the trajectory. A `Cell` holds four neighbouring
/// entries, of one trajectory or of each of four. In `constants` and `reach` all four are alike.
#[derive(Clone)]
pub struct Propagator<S: Split, Cell: Item + Default, H: Storage> {
    /// The kernels' `c`.
    pub constants: H::Array<S::Constants, Cell>,
    /// `[output][member]`: the size of the output's component during a step, per unit of the member
    /// at its start, in the units of a sum over z.
    pub reach: H::Array<Outputs<S>, Arr<S::Members, Cell>>,
    /// `[row][member]`.
    pub free: H::Array<StageRows<S>, Arr<S::Members, HiLo<Cell>>>,
    /// `[row][output][unknown]`.
    pub response: H::Array<StageRows<S>, Arr<S::Outputs, Arr<Slots<S>, Cell>>>,
    /// For a two-scale rule, `[input][member]` and `[input][output][unknown]`: h γ per unit of y₀ and of z.
    pub motion: H::Array<TwoScaleInputs<S>, Arr<S::Members, Force<S, HiLo<Cell>>>>,
    pub reaction: H::Array<TwoScaleInputs<S>, Arr<S::Outputs, Arr<Slots<S>, Force<S, Cell>>>>,
    /// `[four components][member]`.
    pub carry: H::Array<S::StatePackets, Arr<S::Members, HiLo<Cell>>>,
    /// `[component][output][four unknowns]`.
    pub push: H::Array<S::Dim, Arr<S::Outputs, Force<S, HiLo<Cell>>>>,
    /// `[four unknowns][unknown of the last step]`.
    pub guess: H::Array<S::UnknownPackets, Arr<Slots<S>, Cell>>,
}

impl<S: Split, Cell: Item + Default, H: Storage> Default for Propagator<S, Cell, H> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn default() -> Self {
        Self {
            constants: Default::default(),
            reach: Default::default(),
            free: Default::default(),
            response: Default::default(),
            motion: Default::default(),
            reaction: Default::default(),
            carry: Default::default(),
            push: Default::default(),
            guess: Default::default(),
        }
    }
}

/// The tables that depend on the method alone.
#[derive(Clone)]
pub struct NodeTables<S: Split> {
    /// 0 on a two-scale rule.
    pub pairs: usize,
    /// The packets of the coarse rule, which follow the others.
    pub coarse_count: usize,
    /// h τ at the nodes.
    pub times: Arr<S::NodePackets, Packet>,
    /// `[four nodes][pair][four i]`: the weight times φᵢ at the right node, unless z is nodal.
    pub test: Arr<S::NodePackets, [Force<S, Packet>; 2]>,
}

impl<S: Split> Default for NodeTables<S> {
    fn default() -> Self {
        Self {
            pairs: 0,
            coarse_count: 0,
            times: Arr::default(),
            test: Arr::default(),
        }
    }
}

impl<S: Split> NodeTables<S> {
    /// The unknowns of one output.
    pub const UNKNOWNS: usize = if S::NODAL {
        S::NodePackets::N * LANES
    } else {
        S::Stages::N
    };

    /// With fewer nodes, or few unknowns for each, a coarse rule would not pay.
    pub const HAS_COARSE_RULE: bool = !S::NODAL && S::Stages::N > 4;

    /// Each component's block.
    pub const BLOCK_OF: [u8; MAX_COMPONENTS] = {
        let mut blocks = [0; MAX_COMPONENTS];
        let mut slot = 0;
        while slot < S::MEMBERS.len() {
            if S::MEMBERS[slot] != PAD {
                blocks[S::MEMBERS[slot]] = (slot / S::Members::N) as u8;
            }
            slot += 1;
        }
        blocks
    };

    /// The `coarse` is left out unless there is room for it.
    pub fn new(tables: TableView<'_>, coarse: Option<TableView<'_>>, h: f64) -> Self {
        let mut nodes = Self::default();
        if !tables.modal.is_two_scale() {
            nodes.pairs = tables.pairs.len();
        }
        let coarse_count = coarse.map_or(0, |coarse| coarse.pairs.len().div_ceil(2));
        if nodes.packets() + coarse_count <= S::NodePackets::N {
            nodes.coarse_count = coarse_count;
        }
        for (packet, (rule, place)) in nodes.places(tables, coarse).enumerate() {
            for lane in 0..LANES {
                let node = Node::new(rule, place * LANES + lane);
                nodes.times[packet].0[lane] = h * (0.5 + node.offset);
                if lane % 2 == 0 && !S::NODAL {
                    for i in 0..S::Stages::N {
                        nodes.test[packet][lane / 2][i / LANES].0[i % LANES] = node.test[i];
                    }
                }
            }
        }
        nodes
    }

    /// Each packet's rule, and its place in that.
    pub fn places<'a>(
        &self,
        tables: TableView<'a>,
        coarse: Option<TableView<'a>>,
    ) -> impl Iterator<Item = (TableView<'a>, usize)> + use<'a, S> {
        let places = |rule, count| (0..count).map(move |place| (rule, place));
        places(tables, self.packets()).chain(places(coarse.unwrap_or(tables), self.coarse_count))
    }

    /// The packets of the step's rule.
    #[inline(always)]
    pub fn packets(&self) -> usize {
        if S::NODAL {
            S::NodePackets::N
        } else {
            self.pairs.div_ceil(2).min(S::NodePackets::N)
        }
    }

    /// The same with the coarse rule's.
    #[inline(always)]
    pub fn all_packets(&self) -> usize {
        (self.packets() + self.coarse_count).min(S::NodePackets::N)
    }
}

/// The entries of one block's list that do not just pad it, each with its place in the list.
pub fn real<L: Len>(lists: &'static [usize], block: usize) -> impl Iterator<Item = (usize, usize)> {
    let list = lists[block * L::N..][..L::N].iter().copied();
    list.enumerate().filter(|&(_, entry)| entry != PAD)
}
