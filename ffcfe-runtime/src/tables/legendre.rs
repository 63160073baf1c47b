//! Legendre polynomials and Gauss rules in plain `f64`, and CFE on eight nodes, whose tables serve
//! every h.

use core::f64::consts::PI;

use super::Matrix;
#[cfg(feature = "alloc")]
use super::{Modal, Pair};
use crate::contract::{MAX_NODES, MAX_STAGES, Row};

/// The nodes of a [`Collocation`].
pub const NODES: usize = 8;

/// √(2i + 1), which makes Pᵢ(2τ − 1) the orthonormal φᵢ(τ).
pub const NORMS: Row = [
    1.0,
    1.732_050_807_568_877_2,
    2.236_067_977_499_79,
    2.645_751_311_064_590_7,
    3.0,
    3.316_624_790_355_4,
    3.605_551_275_463_989,
    3.872_983_346_207_417,
];

/// φᵢ in powers of x = 2τ − 1.
pub const POWERS: Matrix = {
    let mut powers = [[0.0; NODES]; NODES];
    let mut i = 0;
    let mut leading = 1.0;
    while i < NODES {
        let (mut k, mut coefficient) = (i, leading);
        powers[i][i] = NORMS[i] * leading;
        while k >= 2 {
            coefficient *= -((k * (k - 1)) as f64) / ((i - k + 2) * (i + k - 1)) as f64;
            k -= 2;
            powers[i][k] = NORMS[i] * coefficient;
        }
        leading *= (2 * i + 1) as f64 / (i + 1) as f64;
        i += 1;
    }
    powers
};

/// Writes P₀(x), P₁(x), ….
pub const fn legendre(x: f64, values: &mut [f64]) {
    let mut n = 0;
    let mut previous = 0.0;
    let mut current = 1.0;
    while n < values.len() {
        values[n] = current;
        current = ((2 * n + 1) as f64 * x * current - n as f64 * previous) / (n + 1) as f64;
        previous = values[n];
        n += 1;
    }
}

/// The k-th largest node x of the Gauss rule on [−1, 1], and its weight on [0, 1].
pub const fn gauss_node(nodes: usize, k: usize) -> (f64, f64) {
    let n = nodes as f64;
    // cos θ by its series, as a start for Newton's iteration.
    let angle = PI * (k as f64 + 0.75) / (n + 0.5);
    let (mut x, mut term) = (1.0, 8.0);
    while term > 0.0 {
        x = 1.0 - x * angle * angle / (2.0 * term * (2.0 * term - 1.0));
        term -= 1.0;
    }
    if 2 * k + 1 == nodes {
        x = 0.0;
    }
    let mut values = [0.0; MAX_NODES + 1];
    let mut slope = 0.0;
    let mut round = 0;
    while round < 5 {
        legendre(x, values.split_at_mut(nodes + 1).0);
        slope = n * (values[nodes - 1] - x * values[nodes]) / ((1.0 - x) * (1.0 + x));
        x -= values[nodes] / slope;
        round += 1;
    }
    (x, 1.0 / ((1.0 - x) * (1.0 + x) * slope * slope))
}

/// The shape of CFE.
pub struct Polynomial;

impl Polynomial {
    /// ψᵢ(τ) = (Pᵢ₊₁ − Pᵢ₋₁)/(2√(2i + 1)), and ψ₀ = τ.
    pub const fn integrals(tau: f64) -> Row {
        let mut values = [0.0; MAX_STAGES + 1];
        let mut row = [tau; MAX_STAGES];
        let mut i = 1;
        legendre(2.0 * tau - 1.0, &mut values);
        while i < MAX_STAGES {
            row[i] = (values[i + 1] - values[i - 1]) / (2.0 * NORMS[i]);
            i += 1;
        }
        row
    }
}

#[cfg(feature = "alloc")]
impl Polynomial {
    /// The tables of a [`Collocation`], as a fitted space has them.
    pub fn tables(r: usize) -> (Modal, [Pair; NODES / 2]) {
        let within =
            |row: Row| -> Row { core::array::from_fn(|i| if i < r { row[i] } else { 0.0 }) };
        let end = Self::integrals(1.0);
        let mut modal = Modal {
            r,
            end,
            mean: end,
            edge: within(NORMS),
            ..Modal::default()
        };
        let pairs = core::array::from_fn(|k| {
            let (x, weight) = gauss_node(NODES, k);
            let mut values = Row::default();
            legendre(x, &mut values);
            let integrals = Self::integrals((1.0 + x) / 2.0);
            Pair {
                offset: x / 2.0,
                weight,
                test: within(core::array::from_fn(|i| weight * NORMS[i] * values[i])),
                trial: within(core::array::from_fn(|i| integrals[i] - end[i] / 2.0)),
            }
        });
        for i in 1..r {
            let entry = Collocation::of(r).integral[i][0];
            (modal.skew[i][i - 1], modal.skew[i - 1][i]) = (entry, -entry);
        }
        (modal, pairs)
    }
}

/// An 8 × 8 matrix in two forms.
#[repr(C, align(64))]
pub struct NodeMatrix {
    /// For a product with few shuffles: entry l of vector k has the row l xor (k and 1), and the column l xor (k and 6).
    pub diagonals: Matrix,
    pub plain: Matrix,
}

/// CFE of one r on the Gauss nodes cⱼ. Each matrix takes the slopes F at the nodes.
pub struct Collocation {
    pub nodes: Row,
    /// To γ.
    pub project: NodeMatrix,
    /// To (u(cⱼ) − y₀)/h.
    pub once: NodeMatrix,
    /// To the integral of that up to each node: what moves q, if u is a momentum.
    pub twice: NodeMatrix,
    /// What takes γᵢ₋₁ (or γ₀) and γᵢ₊₁ to coefficient i of (u − y₀)/h.
    pub integral: [[f64; 2]; NODES],
}

impl Collocation {
    /// For r = 1 … 8.
    pub fn of(r: usize) -> &'static Self {
        macro_rules! all {
            ($($r:literal)*) => { [$(Collocation::new($r)),*] };
        }
        static ALL: [Collocation; MAX_STAGES] = all!(1 2 3 4 5 6 7 8);
        &ALL[r - 1]
    }

    /// What takes F to the motion at the nodes: of the coordinates if q' = p/m, and else of the whole state.
    #[inline(always)]
    pub fn integration(&self, is_newtonian: bool) -> &NodeMatrix {
        if is_newtonian {
            &self.twice
        } else {
            &self.once
        }
    }

    const fn new(r: usize) -> Self {
        let mut nodes = [0.0; NODES];
        let [mut project, mut psi] = [[[0.0; NODES]; NODES]; 2];
        let mut j = 0;
        while j < NODES {
            // Mirrored nodes are made equal, so that the rounded rule is symmetric.
            let (x, weight) = gauss_node(NODES, if j < NODES / 2 { j } else { NODES - 1 - j });
            let x = if j < NODES / 2 { -x } else { x };
            let mut values = [0.0; NODES];
            legendre(x, &mut values);
            nodes[j] = (1.0 + x) / 2.0;
            let integrals = Polynomial::integrals(nodes[j]);
            let mut i = 0;
            while i < r {
                project[i][j] = weight * NORMS[i] * values[i];
                psi[j][i] = integrals[i];
                i += 1;
            }
            j += 1;
        }
        let mut integral = [[0.0; 2]; NODES];
        let mut i = 1;
        integral[0][0] = 0.5;
        while i < r {
            integral[i][0] = 0.5 / (NORMS[i - 1] * NORMS[i]);
            integral[i - 1][1] = -integral[i][0];
            i += 1;
        }
        let once = product(&psi, &project);
        Self {
            nodes,
            project: arranged(&project),
            once: arranged(&once),
            twice: arranged(&product(&once, &once)),
            integral,
        }
    }
}

const fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut product = [[0.0; NODES]; NODES];
    let mut at = 0;
    while at < NODES.pow(3) {
        let i = at / NODES.pow(2);
        let j = at / NODES % NODES;
        let k = at % NODES;
        product[i][j] += a[i][k] * b[k][j];
        at += 1;
    }
    product
}

const fn arranged(matrix: &Matrix) -> NodeMatrix {
    let mut diagonals = *matrix;
    let mut at = 0;
    while at < NODES.pow(2) {
        let (k, lane) = (at / NODES, at % NODES);
        diagonals[k][lane] = matrix[lane ^ (k & 1)][lane ^ (k & 6)];
        at += 1;
    }
    NodeMatrix {
        diagonals,
        plain: *matrix,
    }
}
