//! The kernels of a system of fixed size, and the sweep that runs them.

use super::blocks::Blocks;
use super::compiler::{Compiler, Monitors};
use super::kernel::{Kernel, Op};
use crate::derivation::Method;
use crate::syntax::Checked;
use crate::system::{Contracted, Expr, FixedSystem, Leaf, Moment, Properties};

/// The most bytes of tables that a stepper holds itself. A debug build copies it a dozen times.
const LARGEST_INLINE: usize = 64 << 10;

pub(crate) struct FixedPlan {
    pub(crate) dimension: usize,
    /// The length of `c`.
    pub(crate) slots: usize,
    pub(crate) constants: Kernel,
    pub(crate) energy: Kernel,
    /// If H is guarded.
    pub(crate) terms: Option<Kernel>,
    pub(crate) properties: Properties,
    pub(crate) field: Kernel,
    pub(crate) jacobian: Kernel,
    pub(crate) monitors: Monitors,
    /// ∇H, unless the structure is canonical.
    pub(crate) gradient: Option<Kernel>,
    /// S·w + F, if S varies.
    pub(crate) structure: Option<Kernel>,
    /// Whether q' = p/m, and the forces are free of p.
    pub(crate) is_newtonian: bool,
    pub(crate) sweep: SweepPlan,
}

pub(crate) enum SweepPlan {
    Presolved {
        blocks: Blocks,
        lanes: LaneLayout,
        linear: Kernel,
        nonlinear: Kernel,
    },
    Iterated,
    /// Iterated as a whole, with the polynomial terms contracted.
    Moments {
        moments: Vec<Moment>,
        contract: Kernel,
        remainder: Kernel,
    },
}

/// How the presolved sweep lays a step out on vectors of four.
pub(crate) struct LaneLayout {
    pub(crate) node_packets: usize,
    pub(crate) unknown_packets: usize,
    pub(crate) two_scale_vectors: usize,
    /// Whether the unknowns are the forces at the nodes, and not their r coefficients.
    pub(crate) nodal: bool,
    /// The numbers in its tables.
    numbers: usize,
}

impl LaneLayout {
    /// With s nodes, a nodal sweep costs s²/4 FMAs, and a modal one rs/2 and a slow sum across lanes.
    fn new(blocks: &Blocks, r: usize, pairs: usize, two_scale_pairs: usize) -> Self {
        let node_packets = pairs.div_ceil(2);
        let nodal = 4 * node_packets <= r + 8 && two_scale_pairs == 0;
        let unknown_packets = if nodal { node_packets } else { r.div_ceil(4) };
        let [members, inputs, outputs] =
            [&blocks.members, &blocks.inputs, &blocks.outputs].map(|list| list.width);
        let stages = node_packets * inputs * (2 * members + 4 * outputs * unknown_packets + 2);
        let end = 2 * members * (outputs * unknown_packets + members.div_ceil(4));
        let numbers = blocks.count * (4 * (stages + end) + (members * r).pow(2));
        Self {
            numbers,
            node_packets,
            unknown_packets,
            two_scale_vectors: two_scale_pairs.div_ceil(4),
            nodal,
        }
    }

    /// Whether the tables go on the heap, with the `slots` constants that each take a vector.
    pub(crate) fn is_large(&self, slots: usize) -> bool {
        (self.numbers + 4 * slots) * size_of::<f64>() > LARGEST_INLINE
    }
}

impl FixedPlan {
    pub(crate) fn has_tails(&self) -> bool {
        let optional = self
            .terms
            .iter()
            .chain(&self.gradient)
            .chain(&self.structure);
        [&self.energy, &self.field]
            .into_iter()
            .chain(optional)
            .any(Kernel::has_tails)
    }

    pub(super) fn new(
        mut compiler: Compiler<'_>,
        system: &FixedSystem,
        method: &Method,
        properties: Properties,
    ) -> Checked<Self> {
        // The hot kernels go first, so that their constants lie together.
        let structure = system
            .varying_structure(compiler.graph)
            .map(|roots| compiler.kernel(&roots))
            .transpose()?;
        let sweep = match &system.contracted {
            Some(contracted) => with_moments(&mut compiler, contracted)?,
            None if structure.is_some() => SweepPlan::Iterated,
            None => with_nodes(&mut compiler, system, method)?,
        };
        let field = system.field(compiler.graph);
        let jacobian = system.jacobian(compiler.graph);
        let gradient = system.gradient(compiler.graph);
        Ok(Self {
            is_newtonian: system.is_newtonian(compiler.graph, &field),
            gradient: gradient
                .map(|roots| compiler.uncounted(|compiler| compiler.kernel(&roots)))
                .transpose()?,
            structure,
            dimension: system.dimension,
            field: compiler.kernel(&field)?,
            energy: compiler.kernel(&[system.energy])?,
            jacobian: compiler.cold_kernel(&jacobian)?,
            terms: properties
                .is_guarded
                .then(|| compiler.terms(system.energy))
                .transpose()?,
            monitors: compiler.monitors(&system.formulas(), system.energy)?,
            properties,
            slots: compiler.slots(),
            constants: compiler.constants([])?,
            sweep,
        })
    }
}

fn with_nodes(
    compiler: &mut Compiler<'_>,
    system: &FixedSystem,
    method: &Method,
) -> Checked<SweepPlan> {
    let (r, pairs) = (method.space.r(), method.scheme.pairs());
    let (linear, nonlinear) = system.split(compiler.graph);
    let blocks = Blocks::new(&linear, &nonlinear, &compiler.graph.leaves(&nonlinear));
    if !blocks.suit_presolving(r, pairs) {
        return Ok(SweepPlan::Iterated);
    }
    let outputs = blocks.components(&blocks.outputs).into_iter();
    let outputs: Vec<_> = outputs
        .map(|component| component.map_or(Expr::ZERO, |component| nonlinear[component]))
        .collect();
    let mut nonlinear = compiler.kernel(&outputs)?;
    let inputs = blocks.components(&blocks.inputs);
    nonlinear.redirect(|leaf| match leaf {
        Leaf::Variable(component) => {
            let slot = inputs.iter().position(|&input| input == Some(component));
            Op::Load(Leaf::Variable(slot.expect("what g reads is an input")))
        }
        _ => Op::Load(leaf),
    });
    Ok(SweepPlan::Presolved {
        linear: compiler.cold_kernel(&blocks.gather(&linear))?,
        lanes: LaneLayout::new(&blocks, r, pairs, method.two_scale_pairs()),
        blocks,
        nonlinear,
    })
}

fn with_moments(compiler: &mut Compiler<'_>, contracted: &Contracted) -> Checked<SweepPlan> {
    Ok(SweepPlan::Moments {
        moments: contracted.moments.clone(),
        contract: compiler.kernel(&contracted.integrals)?,
        remainder: compiler.kernel(&contracted.remainder)?,
    })
}
