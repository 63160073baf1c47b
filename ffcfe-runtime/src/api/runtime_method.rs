//! Methods whose space and r are chosen while the program runs.

use alloc::format;
use alloc::vec::Vec;
use core::iter::repeat_n;
use core::marker::PhantomData;

use super::ode::Length;
use super::{OdeState, Problem, Stepper};
use crate::basics::Brief;
use crate::contract::{MAX_NODES, MAX_STAGES};
use crate::kernel::ClosureKernel;
use crate::number::AnyLength;
use crate::system::{Closure, Container, JacobianSource};
use crate::tables::built::{Roots, build};
use crate::tables::{MethodFamily, Pair};
use crate::{Error, Jacobian, NoJacobian, Step};

/// A function space Y for a [`RuntimeMethod`]. Its dimension r is at most 8.
///
/// Each constructor returns [`Error::InvalidSpace`] if there is no such space.
#[derive(Clone, Debug, PartialEq)]
pub struct Space(Roots);

impl Space {
    /// 1, t, …, t^(r−1).
    pub fn cfe(r: usize) -> Result<Self, Error> {
        Self::new(r, [])
    }

    /// 1, …, t^(r−3), cos ωt, sin ωt.
    pub fn tf(r: usize) -> Result<Self, Error> {
        Self::new(r, [-1.0])
    }

    /// cos kωt and sin kωt for k = 1 … r/2.
    pub fn tf2(r: usize) -> Result<Self, Error> {
        require(r.is_multiple_of(2), "TF2 needs an even r")?;
        Self::harmonics(r, (1..=r / 2).map(|k| k as f64))
    }

    /// tʲ cos ωt and tʲ sin ωt for j = 0 … k, filled up to r with 1, t, ….
    pub fn tf3(r: usize, k: usize) -> Result<Self, Error> {
        Self::new(r, repeat_n(-1.0, k.saturating_add(1)))
    }

    /// 1, …, t^(r−3), cosh ωt, sinh ωt.
    pub fn ef(r: usize) -> Result<Self, Error> {
        Self::new(r, [1.0])
    }

    /// cos kωt and sin kωt for each k of `multiples`, filled up to r with 1, t, …. A k that comes
    /// again adds its pair times t, then times t², and so on.
    pub fn harmonics(r: usize, multiples: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        Self::new(r, multiples.into_iter().map(|k| -k * k))
    }

    fn new(r: usize, squares: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        require((1..=MAX_STAGES).contains(&r), "r must be from 1 to 8")?;
        let mut squares: Vec<f64> = squares.into_iter().take(MAX_STAGES).collect();
        require(
            2 * squares.len() <= r,
            "r must be at least the number of its sines and cosines",
        )?;
        require(
            squares.iter().all(|square| square.is_normal()),
            "a multiple of ω must be finite and not zero",
        )?;
        squares.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        Ok(Self(Roots {
            zeros: r - 2 * squares.len(),
            squares,
        }))
    }
}

fn require(holds: bool, reason: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidSpace { reason })
    }
}

/// A method whose coefficients are built while the program runs, for closures in `f64`.
///
/// Its tables are right to about 1e-14 rather than to the last bit, and its stepper is not
/// unrolled. It allocates at set-up, for a short step and for dense output.
///
/// ```
/// # use ffcfe_runtime::{RuntimeMethod, Space, Step};
/// let method = RuntimeMethod::new(Space::tf(3)?);
/// let f = |_t: f64, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [y[1], -y[0]];
/// let mut run = method.stepper(f, [1.0, 0.0], Step::new(0.5).omega(1.0))?;
/// run.advance_to(10.0)?;
/// assert!((run.state()[0] - 10f64.cos()).abs() < 1e-13);
/// # Ok::<(), ffcfe_runtime::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct RuntimeMethod {
    roots: Roots,
    nodes: Option<usize>,
}

impl RuntimeMethod {
    /// The method of `space`, with a Gauss rule that is exact to rounding for a cubic f.
    pub fn new(space: Space) -> Self {
        Self {
            roots: space.0,
            nodes: None,
        }
    }

    /// Takes every integral by the Gauss rule of 1 to 128 `nodes` instead.
    #[must_use]
    pub fn gauss(self, nodes: usize) -> Self {
        Self {
            nodes: Some(nodes),
            ..self
        }
    }

    /// A stepper for y' = f(t, y).
    ///
    /// # Errors
    /// If an argument is not valid, or ν = ω·h is out of range.
    pub fn stepper<Y, F>(
        &self,
        f: F,
        y0: Y,
        step: Step,
    ) -> Result<Stepper<RuntimeOde<Y::Owned, F, NoJacobian>>, Error>
    where
        Y: OdeState<f64>,
        F: FnMut(f64, &Y::View, &mut Y::View),
    {
        self.start(f, NoJacobian, y0.components(), step)
    }

    /// As [`Self::stepper`], with a closure for ∂f/∂y in place of finite differences.
    ///
    /// # Errors
    /// As [`Self::stepper`].
    pub fn stepper_with_jacobian<Y, F, J>(
        &self,
        f: F,
        jacobian: J,
        y0: Y,
        step: Step,
    ) -> Result<Stepper<RuntimeOde<Y::Owned, F, J>>, Error>
    where
        Y: OdeState<f64>,
        F: FnMut(f64, &Y::View, &mut Y::View),
        J: FnMut(f64, &Y::View, &mut Jacobian<'_>),
    {
        self.start(f, jacobian, y0.components(), step)
    }

    /// The kernel A(τ, σ) of the continuous-stage Runge–Kutta form at ν, as a function.
    ///
    /// # Errors
    /// If ν is out of range or degenerate.
    pub fn kernel(&self, nu: f64) -> Result<impl Fn(f64, f64) -> f64 + use<>, Error> {
        Error::unless_finite("nu", nu)?;
        let basis = build(&self.roots, [nu, 1.0], Some(1), &mut [Pair::default()])?.2;
        Ok(move |tau, sigma| {
            basis
                .psi(tau)
                .iter()
                .zip(basis.phi(sigma))
                .map(|(psi, phi)| psi * phi)
                .sum()
        })
    }

    fn start<Y, F, J>(
        &self,
        f: F,
        jacobian: J,
        y0: &[f64],
        step: Step,
    ) -> Result<Stepper<RuntimeOde<Y, F, J>>, Error>
    where
        Y: Container<f64>,
        F: FnMut(f64, &Y::View, &mut Y::View),
        J: JacobianSource<Y::View>,
    {
        let nodes = self.nodes.unwrap_or(1);
        Error::unless(
            (1..=MAX_NODES).contains(&nodes),
            "nodes",
            nodes as f64,
            "from 1 to 128",
        )?;
        let settings = step.settings::<f64>(!self.roots.squares.is_empty(), false)?;
        // Checkpoints store this text, so it must never change.
        let squares = self
            .roots
            .squares
            .iter()
            .map(|&square| match Brief(square) {
                brief if !brief.has_exponent() && square == libm::trunc(square) => {
                    format!("{brief}.0")
                }
                brief => format!("{brief}"),
            });
        let name = format!(
            "run time: {} zeros, squares [{}], {} nodes",
            self.roots.zeros,
            squares.collect::<Vec<_>>().join(", "),
            self.nodes.unwrap_or(0)
        );
        let family = MethodFamily::Built {
            roots: self.roots.clone(),
            nodes: self.nodes,
            name,
        };
        let field = Closure::new(f, jacobian, y0.len(), AnyLength::LONGEST_DENSE);
        Stepper::new(family, y0, field, settings)
    }
}

/// The [`Problem`] of a [`RuntimeMethod`], a state like `Y`, a closure `F` and its Jacobian `J`.
pub struct RuntimeOde<Y, F, J>(PhantomData<(Y, F, J)>);

impl<Y, F, J> Problem for RuntimeOde<Y, F, J>
where
    Y: Container<f64>,
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    type Scalar = f64;
    type State = Y::State;
    type System = J::With<F>;
    type Kernel = ClosureKernel<Closure<f64, Y, F, J>>;
}
