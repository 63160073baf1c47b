//! All that a program needs to take steps at one ν.
//!
//! In the paper's form, Yᵢ = y₀ + h Σₖ bₖ A(dᵢ, cₖ) f(Σⱼ lⱼ(cₖ) Yⱼ) and y₁ = Yᵣ₊₁. For a polynomial f the
//! moments ∫A(dᵢ, σ) lⱼ(σ) ⋯ dσ replace the sum over k.

use crate::method::basis::Basis;
use crate::method::error::MethodError;
use crate::method::exact::Exact;
use crate::method::gauss::GaussRule;
use crate::method::space::Space;
use crate::number::{Integer, Scale};

use super::digits::{Run, settle};
use super::kernel::{
    Interpolants, Matrix, from_chi, phi, psi, row_products, stage_points, transposed,
};

/// The names and meanings of the moments for H of degree 2, 3 and 4.
const MOMENTS: [(&str, &str); 3] = [
    ("M1", "M1[i][j] = integral of A(d[i], sigma) l_j(sigma)"),
    (
        "M2",
        "M2[i][j][k] = integral of A(d[i], sigma) l_j(sigma) l_k(sigma)",
    ),
    (
        "M3",
        "M3[i][j][k][m] = integral of A(d[i], sigma) l_j(sigma) l_k(sigma) l_m(sigma)",
    ),
];

/// What a [`Tableau`] holds. Start from the default, and set the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableauOptions {
    /// The size of the Gauss rule, from 1 to 128. `None`, the default, stands for 2r.
    pub nodes: Option<usize>,
    /// Significant digits, from 1 to 200. The default is 25.
    pub digits: usize,
    /// The degree of H up to which moments are listed, from 2 (the default) to 4.
    pub degree: usize,
}

impl Default for TableauOptions {
    fn default() -> Self {
        Self {
            nodes: None,
            digits: 25,
            degree: 2,
        }
    }
}

/// One named array of a [`Tableau`]. It prints as aligned text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Array {
    /// Such as `A` or `phi`.
    pub name: &'static str,
    /// One line that defines the entries.
    pub meaning: &'static str,
    /// The length along each index.
    pub shape: Vec<usize>,
    /// The entries as decimals, with the last index running fastest.
    pub values: Vec<String>,
}

/// A method's nodes, weights, kernel, interpolants and moments, with every digit right.
///
/// ```
/// use ffcfe_codegen::{Family, Space, Tableau, TableauFormat, TableauOptions};
///
/// let table = Tableau::new(&Space::new(Family::Tf, 3)?, &"pi/4".parse()?, &TableauOptions::default())?;
/// assert!(table.render(TableauFormat::Rust).contains("pub const A: [[f64; 6]; 4]"));
/// # Ok::<(), ffcfe_codegen::MethodError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tableau {
    pub(crate) space: Space,
    pub(crate) nu: Exact,
    pub(crate) digits: usize,
    arrays: Vec<Array>,
}

impl Tableau {
    /// The table at `nu`, which a space without ω ignores.
    ///
    /// # Errors
    /// If an option is out of range, or ν is; see [`Tables::new`](crate::Tables::new).
    pub fn new(space: &Space, nu: &Exact, options: &TableauOptions) -> Result<Self, MethodError> {
        let nodes = options.nodes.unwrap_or(2 * space.r());
        GaussRule::check_size(nodes)?;
        if !(2..MOMENTS.len() + 2).contains(&options.degree) {
            return Err(MethodError::limit(
                "the degree",
                format!("from 2 to {}", MOMENTS.len() + 1),
            ));
        }
        let (mut arrays, decimals) = settle(space, nu, &[], options.digits, |basis, target| {
            Sheet::new(basis, target, nodes, options.degree)
        })?;
        let mut decimals = decimals.into_iter();
        for array in &mut arrays {
            array.values = decimals
                .by_ref()
                .take(array.shape.iter().product())
                .collect();
        }
        Ok(Self {
            space: space.clone(),
            nu: nu.clone(),
            digits: options.digits,
            arrays,
        })
    }

    /// The arrays, in the order in which they are printed.
    pub fn arrays(&self) -> &[Array] {
        &self.arrays
    }

    /// Whether ν is a pole of the interpolants. If so, `l` and its moments are left out.
    pub fn is_at_pole(&self) -> bool {
        self.arrays.iter().all(|array| array.name != "l")
    }
}

/// The arrays of one run, with their values apart and not yet rounded.
type Sheet = Run<Vec<Array>>;

impl Sheet {
    fn new(basis: &Basis, target: Scale, nodes: usize, degree: usize) -> Self {
        let scale = basis.scale;
        let r = basis.whitening.len();
        let (x, weights) = unfolded(GaussRule::new(nodes, scale));
        let stages = stage_points(r, scale);
        let as_tau = |points: &[Integer]| points.iter().map(|x| (x + scale.one()) >> 1).collect();
        let phi_nodes = phi(basis, &x);
        let psi_nodes = psi(basis, &x);
        let psi_stages = psi(basis, &stages);

        let fine = basis.sample_exactly(degree);
        let test = mirrored(&fine.test, 0);
        let fine_psi = from_chi(basis, &mirrored(&fine.trial, 1));
        let interpolants = Interpolants::new(basis, target);

        let mut sheet = Self {
            at_pole: interpolants.is_none(),
            ..Self::default()
        };
        sheet.vector("c", "c[k] = Gauss-Legendre node on [0, 1]", as_tau(&x));
        sheet.vector("b", "b[k] = its weight", weights);
        sheet.vector(
            "d",
            "d[i] = i/r, the stage where the interpolant l_i is 1",
            as_tau(&stages),
        );
        sheet.matrix(
            "A",
            "A[i][k] = A(d[i], c[k])",
            row_products(&psi_stages, &phi_nodes, scale),
        );
        if let Some(l) = interpolants {
            sheet.matrix("l", "l[k][i] = l_i(c[k])", l.at(&psi_nodes));
            let kernel = row_products(&psi_stages, &transposed(&test), scale);
            sheet.moments(&kernel, &transposed(&l.at(&fine_psi)), degree, scale);
        }
        let at_nodes = row_products(&psi_nodes, &phi_nodes, scale);
        sheet.matrix("A_nodes", "A_nodes[j][k] = A(c[j], c[k])", at_nodes);
        sheet.matrix(
            "phi",
            "phi[k][i] = phi_i(c[k]), an orthonormal basis of the space",
            phi_nodes,
        );
        sheet.matrix(
            "psi",
            "psi[k][i] = psi_i(c[k]), the integral of phi_i from 0",
            psi_nodes,
        );
        sheet.vector("end", "end[i] = psi_i(1)", basis.end());
        let linear = row_products(&test, &transposed(&fine_psi), scale);
        sheet.matrix("X", "X[i][j] = integral of phi_i psi_j", linear);
        sheet
    }

    /// `kernel` (with the weights in it) and `l` have a row for each stage, along an exact rule.
    fn moments(&mut self, kernel: &Matrix, l: &Matrix, degree: usize, scale: Scale) {
        let mut products = l.clone();
        for (index, (name, meaning)) in MOMENTS.into_iter().enumerate().take(degree - 1) {
            if index > 0 {
                products = products
                    .iter()
                    .flat_map(|a| l.iter().map(move |b| scale.products(a, b)))
                    .collect();
            }
            self.push(
                name,
                meaning,
                vec![l.len(); index + 2],
                row_products(kernel, &products, scale).concat(),
            );
        }
    }

    fn vector(&mut self, name: &'static str, meaning: &'static str, values: Vec<Integer>) {
        self.push(name, meaning, vec![values.len()], values);
    }

    fn matrix(&mut self, name: &'static str, meaning: &'static str, rows: Matrix) {
        self.push(
            name,
            meaning,
            vec![rows.len(), rows[0].len()],
            rows.concat(),
        );
    }

    fn push(
        &mut self,
        name: &'static str,
        meaning: &'static str,
        shape: Vec<usize>,
        values: Vec<Integer>,
    ) {
        self.layout.push(Array {
            name,
            meaning,
            shape,
            values: Vec::new(),
        });
        self.values.extend(values);
    }
}

/// The values of functions at points x, and then at −x. The first is odd if `parity` is 1.
fn mirrored(values: &Matrix, parity: usize) -> Matrix {
    let both = |(i, row): (usize, &Vec<Integer>)| {
        let left = row.iter().map(|value| {
            if (i + parity) % 2 == 1 {
                -value
            } else {
                value.clone()
            }
        });
        row.iter().cloned().chain(left).collect()
    };
    values.iter().enumerate().map(both).collect()
}

/// Every node of a rule, ascending, and its weight.
fn unfolded(rule: GaussRule) -> (Vec<Integer>, Vec<Integer>) {
    let pairs = rule.nodes.iter().zip(&rule.weights);
    let lower = pairs
        .clone()
        .rev()
        .filter(|(x, _)| !x.is_zero())
        .map(|(x, w)| (-x, w.clone()));
    lower
        .chain(pairs.map(|(x, w)| (x.clone(), w << usize::from(x.is_zero()))))
        .unzip()
}
