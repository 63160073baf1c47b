//! Where tables come from: the spaces and rules that a run may choose among.

use super::basis::{Basis, Nodes, smallest_rule};
#[cfg(feature = "nalgebra")]
use super::built::{Legendre, Roots, build};
use super::legendre::{Polynomial, gauss_node};
use super::modal::{checked_nu, refuse_degenerate};
use super::waves::favourable;
use super::{Modal, Pair, TableView};
use crate::Error;
use crate::basics::{MethodParameters, Quadrature, Settings, Step};
use crate::contract::{MAX_NODES, MAX_TWO_SCALE_NODES, Method, Row, Rule, Scheme};
use crate::number::{Cpu, HiLo};

/// The least ν of an adaptive run's long step.
const LEAST_LONG: f64 = 24.0;

/// The most pairs of a coarse rule.
pub const COARSE_PAIRS: usize = 8;

/// The functions ψᵢ of a step's space, for dense output.
#[derive(Clone, Default)]
#[allow(clippy::large_enum_variant, missing_docs)]
pub enum ShapeFunctions {
    #[default]
    Polynomial,
    Compiled(Basis),
    #[cfg(feature = "nalgebra")]
    Built(Legendre),
}

impl ShapeFunctions {
    /// The ψᵢ at `tau`.
    pub fn psi(&self, tau: f64) -> Row {
        match self {
            Self::Polynomial => Polynomial::integrals(tau),
            Self::Compiled(basis) => basis.psi(tau),
            #[cfg(feature = "nalgebra")]
            Self::Built(basis) => basis.psi(tau),
        }
    }

    /// Whether they turn by more than about half a period within the step.
    pub(crate) fn oscillate(&self) -> bool {
        match self {
            Self::Polynomial => false,
            Self::Compiled(basis) => basis.oscillates(),
            #[cfg(feature = "nalgebra")]
            Self::Built(basis) => basis.oscillates(),
        }
    }

    /// On a long step: by how much ν should change for a component with this `gamma`, as a quotient.
    pub(crate) fn detuning(&self, gamma: &Row) -> [f64; 2] {
        match self {
            Self::Compiled(basis) => basis.detuning(gamma),
            _ => [0.0; 2],
        }
    }
}

/// The tables of one ν. Their `count` pairs of nodes lie in an array of the caller's.
#[derive(Clone, Default)]
pub struct Tables {
    pub modal: Modal,
    pub count: usize,
    pub shape: ShapeFunctions,
}

impl Tables {
    #[inline(always)]
    pub fn view<'a>(&'a self, pairs: &'a [Pair]) -> TableView<'a> {
        TableView {
            modal: &self.modal,
            pairs: &pairs[..self.count],
        }
    }

    /// Tables on about half the nodes of an exact rule, for a step's early sweeps. Their error, of 1e-5
    /// to 1e-12, is no larger than that of those sweeps.
    pub fn coarse_rule(&self, pairs: &mut [Pair; COARSE_PAIRS]) -> Option<Self> {
        let ShapeFunctions::Compiled(basis) = &self.shape else {
            return None;
        };
        let sizes = self.modal.r..=self.count.min(2 * COARSE_PAIRS);
        let mut rules = basis.scheme.small_rules.iter();
        let rule = rules.rfind(|rule| sizes.contains(&rule.nodes()))?;
        (basis.scheme.exact && !self.modal.is_two_scale())
            .then(|| tabulate(*basis, None, Some(rule), pairs))
    }

    /// Writes the pairs of the largest Gauss rule. False if these tables have no larger one.
    pub fn largest_rule(&self, pairs: &mut [Pair; MAX_NODES / 2]) -> bool {
        let (ShapeFunctions::Compiled(basis), false) = (&self.shape, self.modal.is_two_scale())
        else {
            return false;
        };
        let [mut offsets, mut weights] = [[HiLo::ZERO; MAX_NODES / 2]; 2];
        for k in 0..MAX_NODES / 2 {
            let (x, weight) = gauss_node(MAX_NODES, MAX_NODES / 2 - 1 - k);
            (offsets[k], weights[k]) = ((x / 2.0).into(), weight.into());
        }
        basis.tabulate(
            Nodes::Gauss(&offsets, &weights),
            &mut Modal::default(),
            pairs,
        );
        true
    }
}

/// Lends an array of `len` pairs from the stack.
pub fn with_pairs<R>(len: usize, user: impl FnOnce(&mut [Pair]) -> R) -> R {
    #[inline(never)]
    fn lend<const LEN: usize>(len: usize, user: &mut dyn FnMut(&mut [Pair])) {
        user(&mut [Pair::default(); LEN][..len]);
    }
    let lend = match len {
        ..=16 => lend::<16>,
        17..=64 => lend::<64>,
        _ => lend::<{ MAX_TWO_SCALE_NODES / 2 }>,
    };
    let (mut user, mut result) = (Some(user), None);
    lend(len, &mut |pairs| {
        result = user.take().map(|user| user(pairs))
    });
    result.expect("the stack lends once")
}

/// A method, with the other spaces that an adaptive run may choose in its place.
#[derive(Clone)]
pub enum MethodFamily {
    /// The macro has derived it.
    Compiled {
        scheme: &'static Scheme,
        others: &'static [&'static Scheme],
    },
    /// Its tables are built at run time. That allocates, so an adaptive run does not fit them.
    #[cfg(feature = "nalgebra")]
    Built {
        roots: Roots,
        nodes: Option<usize>,
        name: alloc::string::String,
    },
}

/// Checks `step` for the method `M`.
pub fn settings_for<M: Method>(step: Step) -> Result<Settings, Error> {
    step.settings::<M::Scalar>(M::SCHEME.fitted, !M::OTHER_SPACES.is_empty())
}

impl MethodFamily {
    pub const fn of<M: Method>() -> Self {
        Self::Compiled {
            scheme: M::SCHEME,
            others: M::OTHER_SPACES,
        }
    }

    /// The compiled space with this number; the method's own is 0.
    fn scheme(&self, space: usize) -> Option<&'static Scheme> {
        match self {
            Self::Compiled { scheme, .. } if space == 0 => Some(scheme),
            Self::Compiled { others, .. } => others.get(space - 1).copied(),
            #[cfg(feature = "nalgebra")]
            Self::Built { .. } => None,
        }
    }

    /// Equal for equal methods, in every release.
    #[cfg(feature = "serde")]
    pub fn name(&self) -> &str {
        match self {
            Self::Compiled { scheme, .. } => scheme.name,
            #[cfg(feature = "nalgebra")]
            Self::Built { name, .. } => name,
        }
    }

    /// The dimension of its spaces.
    pub fn r(&self) -> usize {
        match self {
            Self::Compiled { scheme, .. } => scheme.basis.len(),
            #[cfg(feature = "nalgebra")]
            Self::Built { roots, .. } => roots.r(),
        }
    }

    /// Makes the tables of a step, and writes their `pairs`. Those stay as they were after an error.
    pub fn tables(
        &self,
        parameters: MethodParameters,
        cpu: Cpu,
        pairs: &mut [Pair],
    ) -> Result<Tables, Error> {
        match self {
            Self::Compiled { scheme: own, .. } => {
                let scheme = self.scheme(parameters.space).unwrap_or(own);
                let mut rules = own.small_rules.iter();
                let rule = match parameters.quadrature {
                    Quadrature::Own => None,
                    Quadrature::TwoScale => rules.last(),
                    Quadrature::Gauss(nodes) => rules.find(|rule| rule.nodes() == nodes),
                };
                Basis::make(scheme, parameters, cpu, |basis, two_scale| {
                    refuse_degenerate(&basis.end(), basis.nu())?;
                    Ok(tabulate(basis, two_scale, rule, pairs))
                })?
            }
            #[cfg(feature = "nalgebra")]
            Self::Built { roots, nodes, .. } => {
                let (modal, count, basis) =
                    build(roots, [parameters.omega, parameters.h], *nodes, pairs)?;
                let shape = ShapeFunctions::Built(basis);
                Ok(Tables {
                    modal,
                    count,
                    shape,
                })
            }
        }
    }

    /// The size of the method's own Gauss rule at this ν; 0 if the step is too long for one.
    pub fn own_nodes(&self, parameters: MethodParameters) -> usize {
        let nu = parameters.nu();
        match self {
            Self::Compiled { scheme, .. } => {
                let scheme = self.scheme(parameters.space).unwrap_or(scheme);
                let is_short = checked_nu(nu, 1.0, scheme.max_nu, "").is_ok();
                usize::from(is_short) * own_rule(scheme, nu).nodes()
            }
            #[cfg(feature = "nalgebra")]
            Self::Built { roots, nodes, .. } => nodes.unwrap_or_else(|| roots.nodes(nu)),
        }
    }

    /// A space, as the macro would be given it.
    pub fn span(&self, space: usize) -> &'static str {
        let name = self.scheme(space).map_or("span[…]", |scheme| scheme.name);
        name.split_inclusive(']').next().unwrap_or(name)
    }

    /// The largest ν of a space's short steps; 0 if there is no such space, or none to fit to ω.
    pub fn max_nu(&self, space: usize) -> f64 {
        let fitted = self.scheme(space).filter(|scheme| scheme.fitted);
        fitted.map_or(0.0, |scheme| scheme.max_nu)
    }

    pub fn is_fitted(&self, space: usize) -> bool {
        self.max_nu(space) > 0.0
    }

    /// The smallest of the small rules with at `least` so many nodes, or else the method's own.
    pub fn small_rule(&self, least: usize) -> Quadrature {
        let rules = self.scheme(0).map_or(&[][..], |scheme| scheme.small_rules);
        let mut sizes = rules.iter().map(Rule::nodes);
        sizes
            .find(|&nodes| nodes >= least)
            .map_or(Quadrature::Own, Quadrature::Gauss)
    }

    /// The long step that is best among those of about this size, and no longer. None if the space
    /// takes no long steps, or that is too short for one.
    pub fn long_step(&self, parameters: MethodParameters) -> Option<MethodParameters> {
        let long = self.scheme(parameters.space)?.long.as_ref().ok()?;
        let size = favourable(long, parameters.nu()) / parameters.omega;
        (size * parameters.omega >= LEAST_LONG)
            .then(|| parameters.with_h(size.copysign(parameters.h)))
    }
}

/// The rule of a short fixed step at this ν.
fn own_rule(scheme: &'static Scheme, nu: f64) -> &'static Rule {
    match scheme.fixed.as_ref().filter(|fixed| fixed.nu == nu) {
        Some(fixed) => (scheme.rules.iter())
            .find(|rule| rule.offsets.len() == fixed.pairs.len())
            .expect("the compiler lists the rule of its fixed tables"),
        None => smallest_rule(scheme.rules, nu),
    }
}

/// Takes the `two_scale` rule, or the `small` one, or else the scheme's own.
fn tabulate(
    basis: Basis,
    two_scale: Option<Nodes<'_>>,
    small: Option<&Rule>,
    pairs: &mut [Pair],
) -> Tables {
    let scheme = basis.scheme;
    let mut modal = Modal {
        r: scheme.basis.len(),
        ..Modal::default()
    };
    let rule = small.unwrap_or_else(|| own_rule(scheme, basis.nu()));
    let nodes = two_scale.unwrap_or(Nodes::Gauss(rule.offsets, rule.weights));
    if let (None, Some(fixed), None) = (two_scale, basis.fixed(), small) {
        for ((pair, node), weight) in pairs.iter_mut().zip(fixed.pairs).zip(rule.weights) {
            *pair = Pair {
                offset: node.offset,
                weight: weight.hi,
                test: node.test,
                trial: node.trial,
            };
        }
        (modal.end, modal.mean) = (fixed.end, fixed.mean);
        modal.skew[..modal.r].copy_from_slice(fixed.skew);
    } else {
        basis.tabulate(nodes, &mut modal, pairs);
        if two_scale.is_none() && small.is_some() {
            modal.make_consistent(&mut pairs[..nodes.len()]);
        } else if two_scale.is_some() || scheme.exact {
            modal.make_conservative();
        }
    }
    basis.continue_into(&mut modal);
    Tables {
        modal,
        count: nodes.len(),
        shape: ShapeFunctions::Compiled(basis),
    }
}

/// The tables that a stepper of `M` would use, for checking them against arbitrary precision.
pub fn compiled_tables<M: Method>(
    step: Step,
) -> Result<(Modal, impl Iterator<Item = Pair>, ShapeFunctions), Error> {
    let settings = settings_for::<M>(step)?;
    let mut pairs = [Pair::default(); MAX_TWO_SCALE_NODES / 2];
    let tables = MethodFamily::of::<M>().tables(settings.parameters, settings.cpu, &mut pairs)?;
    Ok((
        tables.modal,
        pairs.into_iter().take(tables.count),
        tables.shape,
    ))
}
