//! The coefficients of EFCRK2 and EFGL2, two fitted methods of order 4.
//!
//! The paper cites them without giving them. These are reconstructions: they have the properties
//! that the paper names, but were not compared with the original publications.

/// A step y₁ = y₀ + h Σᵢ endᵢ γᵢ with two unknowns γᵢ = Σ testᵢ f(y₀ + h Σⱼ trialⱼ γⱼ), where the
/// outer sum runs over the nodes.
pub struct Tableau {
    pub nodes: Vec<Node>,
    pub end: [f64; 2],
}

pub struct Node {
    pub trial: [f64; 2],
    pub test: [f64; 2],
}

impl Tableau {
    /// The energy-preserving continuous-stage method with the kernel
    /// A(τ, σ) = τ·(a + 2bσ) + τ²·b·(1 − 2σ), where a and b make it exact on the fitted oscillator.
    pub fn efcrk2(nu: f64) -> Self {
        // Squared sines in the place of 1 − cos, which would cancel at small ν.
        let (quarter, half) = ((nu / 4.0).sin().powi(2), (nu / 2.0).sin().powi(2));
        let scale = nu * (4.0 * (nu / 2.0).sin() + nu.sin());
        let a = 12.0 * (4.0 * quarter + 3.0 * half) / scale;
        let b = -24.0 * (2.0 * quarter + half) / scale;
        let node = |(c, weight): (f64, f64)| Node {
            trial: [c, c * c],
            test: [weight * (a + 2.0 * b * c), weight * b * (1.0 - 2.0 * c)],
        };
        Self {
            nodes: four_point_gauss().map(node).collect(),
            end: [1.0, 1.0],
        }
    }

    /// Collocation with the slopes cos νs and sin νs, where s = τ − ½, at the nodes s = ±θ that make
    /// it symplectic.
    pub fn efgl2(nu: f64) -> Self {
        let (sin_half, cos_half) = (nu / 2.0).sin_cos();
        let angle = (((8.0 + cos_half * cos_half).sqrt() + cos_half) / 4.0).acos();
        let integrals = |angle: f64| [(angle.sin() + sin_half) / nu, (cos_half - angle.cos()) / nu];
        let node = |angle: f64| Node {
            trial: integrals(angle),
            test: [0.5 / angle.cos(), 0.5 / angle.sin()],
        };
        Self {
            nodes: vec![node(-angle), node(angle)],
            end: integrals(nu / 2.0),
        }
    }
}

/// Nodes and weights on [0, 1]. They are exact up to degree 7, which is that of EFCRK2's integrands
/// for a cubic vector field.
fn four_point_gauss() -> impl Iterator<Item = (f64, f64)> {
    [-1.0, 1.0].into_iter().flat_map(|sign| {
        let offset = ((3.0 + sign * 4.8_f64.sqrt()) / 28.0).sqrt();
        let weight = (18.0 - sign * 30_f64.sqrt()) / 72.0;
        [(0.5 - offset, weight), (0.5 + offset, weight)]
    })
}
