//! DOP853 from three crates, each without dense output, stored steps or stiffness tests as far as
//! its interface allows.

use std::marker::PhantomData;

use differential_equations::prelude as de;
use ivp::prelude::{ControlFlag, FirstOrderSystem, StepInterpolant};
use ode_solvers::{Dop853, OutputType, SVector};

use crate::problems::FirstOrder;
use crate::protocol::Request;

/// Above any run that counts. At a tolerance below the rounding of f, a run would never end.
const MAX_STEPS: u32 = 5_000_000;

struct Field<P, const N: usize>(PhantomData<P>);

impl<P: FirstOrder<N>, const N: usize> FirstOrderSystem for Field<P, N> {
    fn derivative(&self, _: f64, y: &[f64], dy: &mut [f64]) {
        P::slope(y, dy);
    }
}

impl<P: FirstOrder<N>, const N: usize, const D: usize> ode_solvers::System<f64, SVector<f64, D>>
    for Field<P, N>
{
    fn system(&self, _: f64, y: &SVector<f64, D>, dy: &mut SVector<f64, D>) {
        P::slope(y.as_slice(), dy.as_mut_slice());
    }
}

impl<P: FirstOrder<N>, const N: usize, const D: usize> de::ODE<f64, [f64; D]> for Field<P, N> {
    fn diff(&self, _: f64, y: &[f64; D], dy: &mut [f64; D]) {
        P::slope(y, dy);
    }
}

/// Keeps only the state at the end.
struct Last {
    end: f64,
    state: Option<Vec<f64>>,
}

impl Last {
    fn is_at(&self, t: f64) -> bool {
        t >= self.end * (1.0 - 1e-14)
    }
}

impl ivp::solout::SolOut for Last {
    fn solout(
        &mut self,
        _: f64,
        t: &mut f64,
        y: &mut [f64],
        _: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        if self.is_at(*t) {
            self.state = Some(y.to_vec());
        }
        ControlFlag::Continue
    }
}

impl<const D: usize> de::Solout<f64, [f64; D]> for Last {
    fn solout<I: de::Interpolation<f64, [f64; D]> + ?Sized>(
        &mut self,
        t: f64,
        _: f64,
        y: &[f64; D],
        _: &[f64; D],
        _: &mut I,
        solution: &mut de::Solution<f64, [f64; D]>,
    ) -> de::ControlFlag<f64, [f64; D]> {
        if self.is_at(t) {
            solution.push(t, *y);
        }
        de::ControlFlag::Continue
    }
}

pub fn with_ivp<P: FirstOrder<N>, const N: usize>(request: &Request) -> Option<Vec<f64>> {
    let Request { end, tolerance, .. } = *request;
    let solver = ivp::methods::DOP853 {
        dense_output: false,
        max_steps: MAX_STEPS as usize,
        stiff_test: usize::MAX,
        ..Default::default()
    };
    let mut last = Last { end, state: None };
    solver
        .solve(
            &Field::<P, N>(PhantomData),
            0.0,
            &request.y0,
            end,
            tolerance.into(),
            tolerance.into(),
            Some(&mut last),
        )
        .ok()?;
    last.state
}

pub fn with_ode_solvers<P: FirstOrder<N>, const N: usize, const D: usize>(
    request: &Request,
) -> Option<Vec<f64>> {
    let Request { end, tolerance, .. } = *request;
    let field = Field::<P, N>(PhantomData);
    let y0 = SVector::<f64, D>::from_column_slice(&request.y0);
    // The step control is the crate's default.
    let mut solver = Dop853::from_param(
        field,
        0.0,
        end,
        end,
        y0,
        tolerance,
        tolerance,
        0.9,
        0.0,
        0.333,
        6.0,
        end,
        0.0,
        MAX_STEPS,
        u32::MAX,
        OutputType::Sparse,
    );
    solver.integrate().ok()?;
    solver.y_out().last().map(|y| y.as_slice().to_vec())
}

pub fn with_differential_equations<P: FirstOrder<N>, const N: usize, const D: usize>(
    request: &Request,
) -> Option<Vec<f64>> {
    let Request { end, tolerance, .. } = *request;
    let field = Field::<P, N>(PhantomData);
    let y0 = <[f64; D]>::try_from(&request.y0[..]).ok()?;
    let method = de::ExplicitRungeKutta::dop853()
        .rtol(tolerance)
        .atol(tolerance)
        .max_steps(MAX_STEPS as usize);
    let solution = de::IVP::ode(&field, 0.0, end, y0)
        .method(method)
        .solout(Last { end, state: None })
        .solve()
        .ok()?;
    solution.y.last().map(|y| y.to_vec())
}
