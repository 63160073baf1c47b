//! What the sweep is given, and what it works in.

use alloc::vec;
use alloc::vec::Vec;

use super::column::Stored;
use crate::contract::Row;
use crate::number::Four;
use crate::rows::Layout;
use crate::sweeps::general::{Preconditioner, StepData};
use crate::tables::{Matrix, Modal, Pair, TableView};

/// The step of the state.
pub struct TakenStep<'a> {
    pub t: f64,
    pub h: f64,
    pub start: &'a [f64],
    /// Rows of the `layout`.
    pub gamma: &'a [f64],
    pub layout: Layout,
    pub is_wide: bool,
}

/// The part of (I − hX ⊗ L)⁻¹ that takes the coefficients of the component `source` to those of `target`.
pub struct Block {
    pub target: usize,
    pub source: usize,
    pub matrix: Matrix,
}

/// What stands in for (I − hX ⊗ ∂f/∂y)⁻¹.
pub enum Inverse<'a, 'f> {
    Identity,
    Blocks(&'a [Block]),
    /// One of the equations' own.
    Lent(&'a mut StepData<'f>, Preconditioner),
}

/// The largest over each tangent's components, in their units.
#[derive(Clone, Copy)]
pub struct Defects<V> {
    /// Of its size, and of the sum of its slopes at both ends.
    pub size: V,
    pub slopes: V,
    /// Of what δu' misses those by, and of its last two coefficients.
    pub miss: V,
    pub tail: V,
}

/// What a momentum does to its coordinate from the middle of the step to a right node, per unit of h/m.
pub(super) struct Motion {
    /// Per unit of its middle, and of each h γⱼ.
    pub drift: f64,
    pub twice: Row,
}

/// The ends of the step, as if they were nodes.
#[inline(always)]
pub(super) fn ends(modal: &Modal) -> Pair {
    Pair {
        offset: 0.5,
        trial: modal.end.map(|end| end / 2.0),
        ..Pair::default()
    }
}

/// For four tangents. Those with an entry for each node have the end and the start of the step last.
pub struct Arrays {
    /// What tangents are held in between steps, and the reciprocals.
    pub units: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) starts: Vec<Four>,
    pub(super) ends: Vec<Four>,
    pub(super) gamma: Vec<Stored>,
    pub(super) residual: Vec<Stored>,
    /// If the tangents are by params: ∫φ ∂f/∂θ, and ∂f/∂θ at the end and at the start.
    pub(super) sources: Vec<Stored>,
    pub(super) edge_sources: Vec<[Four; 2]>,
    /// `[node][component]`.
    pub(super) states: Vec<f64>,
    pub(super) points: Vec<Four>,
    pub(super) slopes: Vec<Four>,
    pub(super) inverse_masses: Vec<f64>,
    /// For each pair of nodes, and then for the ends.
    pub(super) motions: Vec<Motion>,
}

impl Arrays {
    pub fn new(units: Vec<f64>, by_params: bool, inverse_masses: &[f64]) -> Self {
        let len = units.len();
        let fours = vec![Four::default(); len];
        let sources = usize::from(by_params) * len;
        Self {
            weights: units.iter().map(|unit| unit.recip()).collect(),
            units,
            starts: fours.clone(),
            ends: fours,
            gamma: vec![Stored::default(); len],
            residual: vec![Stored::default(); len],
            sources: vec![Stored::default(); sources],
            edge_sources: vec![Default::default(); sources],
            states: Vec::new(),
            points: Vec::new(),
            slopes: Vec::new(),
            inverse_masses: inverse_masses.to_vec(),
            motions: Vec::new(),
        }
    }

    /// To be called before steps with other `tables` than the last.
    pub fn adopt(&mut self, tables: TableView<'_>) {
        let modal = tables.modal;
        let motion = |pair: &Pair| {
            let times = |column: Row| pair.trial.iter().zip(column).map(|(a, b)| a * b).sum();
            Motion {
                drift: times(modal.mean),
                twice: core::array::from_fn(|j| times(modal.skew.map(|row| row[j]))),
            }
        };
        self.motions.clear();
        self.motions
            .extend(tables.pairs.iter().chain([&ends(modal)]).map(motion));
    }
}
