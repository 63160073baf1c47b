//! The nonlinear Schrödinger equation i·uₜ + uₓₓ + 2|u|²u = 0 on a periodic grid, with u = p + i·q.

use std::f64::consts::{SQRT_2, TAU};

use ffcfe::{Operator, Step, ffcfe_method};
use nalgebra::Complex;

use super::comparison::{Comparison, Linear, Semilinear, Tableau};
use super::problems::method::{Fallible, Integrator, Method};
use super::problems::problem::{Problem, tabulate};

macro_rules! methods {
    ($($name:ident: $space:ident, r = $r:tt;)*) => {$(
        ffcfe_method! {
            $space, r = $r, name = $name,
            q = [q[n]], p = [p[n]], operators = [d2],
            H = quad(d2, q)/2 + quad(d2, p)/2 + sum(i in 0..n, (q[i]^2 + p[i]^2)^2)/2,
        }
    )*};
}

methods! {
    Cfe2: CFE, r = 2;
    Tfcfe2: TF, r = 2;
}

#[derive(Clone, Copy)]
pub struct Nls {
    pub points: usize,
    /// The period in x. The grid is centred on 0.
    pub length: f64,
}

impl Nls {
    /// The eigenvalues of the paper's D²: the square of the pseudospectral first derivative, which
    /// is zero on the Nyquist mode.
    fn second_derivative(&self) -> Vec<f64> {
        let eigenvalue = |k: usize| match k.min(self.points - k) {
            waves if 2 * waves == self.points => 0.0,
            waves => -(TAU * waves as f64 / self.length).powi(2),
        };
        (0..self.points).map(eigenvalue).collect()
    }

    fn exact(&self, t: f64) -> Vec<f64> {
        let x = |i| self.length * (i as f64 / self.points as f64 - 0.5);
        let u: Vec<_> = (0..self.points).map(|i| bisoliton(x(i), t)).collect();
        u.iter()
            .map(|u| u.im)
            .chain(u.iter().map(|u| u.re))
            .collect()
    }
}

/// Two solitons at rest at x = ±A, with the heights M and N and the frequencies M² and N².
fn bisoliton(x: f64, t: f64) -> Complex<f64> {
    const A: f64 = 10.0;
    const M: f64 = 1.0;
    const N: f64 = SQRT_2;
    let (right, left) = (M * (x - A), N * (x + A));
    let soliton = |height: f64, at: f64| Complex::cis(height * height * t) * height / at.cosh();
    let beat = ((M * M - N * N) * t).cos() / (right.cosh() * left.cosh());
    let j = (2.0 * M * N / (M * M + N * N)).atanh();
    (soliton(M, right) - soliton(N, left))
        / (j.cosh() - j.sinh() * (right.tanh() * left.tanh() + beat))
}

/// |u|² at each point.
fn densities(y: &[f64]) -> impl Iterator<Item = f64> {
    let (q, p) = y.split_at(y.len() / 2);
    q.iter().zip(p).map(|(q, p)| q * q + p * p)
}

impl Problem for Nls {
    fn name(&self) -> &'static str {
        "nls"
    }

    fn title(&self) -> &'static str {
        "Nonlinear Schrödinger equation"
    }

    /// The frequency of the taller soliton.
    fn omega(&self) -> f64 {
        2.0
    }

    fn end(&self) -> f64 {
        100.0
    }

    fn initial_state(&self) -> Vec<f64> {
        self.exact(0.0)
    }

    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>> {
        Ok(tabulate(h, steps, |t| self.exact(t)))
    }

    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>> {
        let n = self.points;
        let d2 = Operator::fourier(self.second_derivative())?;
        let y0 = self.initial_state();
        let step = Step::new(h).omega(self.omega());
        let nu = self.omega() * h;
        Ok(match method {
            Method::Cfe2 => Box::new(Cfe2 { n, d2 }.stepper(y0, step)?),
            Method::Tfcfe2 => Box::new(Tfcfe2 { n, d2 }.stepper(y0, step)?),
            Method::Efcrk2 => Box::new(Comparison::new(Tableau::efcrk2(nu), *self, y0, h)?),
            Method::Efgl2 => Box::new(Comparison::new(Tableau::efgl2(nu), *self, y0, h)?),
            _ => return self.refuse(method),
        })
    }

    fn charge(&self, y: &[f64]) -> Option<f64> {
        Some(densities(y).sum())
    }
}

impl Semilinear for Nls {
    fn linear(&self) -> Linear {
        Linear::dispersive(self.second_derivative())
    }

    fn quartic_energy(&self, y: &[f64]) -> f64 {
        densities(y).map(|density| density * density / 2.0).sum()
    }

    fn add_cubic_field(&self, y: &[f64], slope: &mut [f64]) {
        let n = self.points;
        for (i, density) in densities(y).enumerate() {
            slope[i] += 2.0 * density * y[n + i];
            slope[n + i] -= 2.0 * density * y[i];
        }
    }
}
