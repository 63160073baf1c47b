//! The operator that users build, and its products.

use alloc::vec::Vec;

#[cfg(feature = "fft")]
use super::{Shape, Transform};
use crate::Error;
use crate::basics::Fingerprint;
use crate::number::largest;

/// A real symmetric n × n matrix A, for a term `quad(a, q)` = qᵀAq of a Hamiltonian.
///
/// The stepper treats it implicitly, in its own structure: a sweep costs O(n·width) for a band,
/// periodic or not, O(n log n) for a Fourier multiplier, and O(n²) for a dense matrix.
#[derive(Clone, Debug)]
pub struct Operator {
    len: usize,
    /// As [`Operator::banded`] takes them; none for a multiplier.
    diagonals: Vec<Vec<f64>>,
    /// A multiplier's, even in the wave number.
    symbol: Vec<f64>,
    #[cfg(feature = "fft")]
    pub(crate) transform: Option<Transform>,
}

/// A term of H that adds `slope`·A x to f: x begins at `source` in the state, and that at `target`.
#[derive(Clone)]
pub struct Quadratic {
    pub operator: Operator,
    pub source: usize,
    pub target: usize,
    pub slope: f64,
}

impl Operator {
    /// A band matrix from its main diagonal and those above it: `diagonals[k][i]` is the entry in
    /// row i and column i + k, and in the mirrored place.
    ///
    /// Diagonal k has n − k entries, or n if it wraps around as on a ring.
    ///
    /// ```
    /// # use ffcfe_runtime::Operator;
    /// let ring_laplacian = Operator::banded([vec![-2.0; 100], vec![1.0; 100]])?;
    /// # Ok::<(), ffcfe_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a diagonal has another length, or an entry is not finite.
    pub fn banded(diagonals: impl IntoIterator<Item = Vec<f64>>) -> Result<Self, Error> {
        let diagonals: Vec<Vec<f64>> = diagonals.into_iter().collect();
        let len = diagonals.first().map_or(0, Vec::len);
        Error::unless_within(
            "the number of diagonals",
            diagonals.len() as f64,
            len as f64,
        )?;
        for (k, diagonal) in diagonals.iter().enumerate() {
            if diagonal.len() != len {
                Error::unless_length("diagonal", len - k, diagonal.len())?;
            }
            diagonal
                .iter()
                .try_for_each(|&entry| Error::unless_finite("diagonal entry", entry))?;
        }
        Ok(Self {
            len,
            diagonals,
            symbol: Vec::new(),
            #[cfg(feature = "fft")]
            transform: None,
        })
    }

    /// A dense matrix. Only its symmetric part counts, as in any quadratic form.
    ///
    /// # Errors
    /// If it is not square, or an entry is not finite.
    #[cfg(feature = "nalgebra")]
    pub fn dense(matrix: &nalgebra::DMatrix<f64>) -> Result<Self, Error> {
        let n = matrix.nrows();
        Error::unless_length("matrix row", n, matrix.ncols())?;
        matrix
            .iter()
            .try_for_each(|&entry| Error::unless_finite("matrix entry", entry))?;
        Self::banded((0..n).map(|k| {
            (0..n - k)
                .map(|i| matrix[(i, i + k)].midpoint(matrix[(i + k, i)]))
                .collect()
        }))
    }

    /// The periodic operator that multiplies the k-th discrete Fourier mode by `symbol[k]`, in the
    /// usual order: wave numbers 0, 1, …, then the negative ones up to −1. Only the part that is
    /// even in the wave number counts, as in any quadratic form.
    ///
    /// # Errors
    /// If `symbol` is empty, or an entry is not finite.
    #[cfg(feature = "fft")]
    pub fn fourier(symbol: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let symbol: Vec<f64> = symbol.into_iter().collect();
        Error::unless(!symbol.is_empty(), "symbol.len()", 0.0, "at least 1")?;
        Self::multiplier(Shape::new("symbol", &[symbol.len() as i128])?, &symbol)
    }

    /// The same on a periodic grid with this `shape`, of one to four axes. `symbol` gets each mode's
    /// whole wave numbers, from −n/2 to below n/2.
    ///
    /// ```
    /// # use ffcfe_runtime::Operator;
    /// // On a square of side 2π.
    /// let laplacian = Operator::fourier_grid([64, 64], |[k, l]| -(k * k + l * l))?;
    /// # Ok::<(), ffcfe_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the grid is empty or has over 2²⁷ points, or a value of `symbol` is not finite.
    #[cfg(feature = "fft")]
    pub fn fourier_grid<const AXES: usize>(
        shape: [usize; AXES],
        mut symbol: impl FnMut([f64; AXES]) -> f64,
    ) -> Result<Self, Error> {
        let shape = Shape::new("shape", &shape.map(|len| len as i128))?;
        Error::unless(
            AXES * shape.entries() > 0,
            "shape",
            0.0,
            "at least 1 on each axis",
        )?;
        let wave_number = |mode: usize, axis: usize| {
            let len = shape[axis];
            let middle = shape[axis] / 2;
            ((mode / shape.stride(axis) + middle) % len) as f64 - middle as f64
        };
        let value = |mode| symbol(core::array::from_fn(|axis| wave_number(mode, axis)));
        Self::multiplier(shape, &(0..shape.entries()).map(value).collect::<Vec<_>>())
    }

    #[cfg(feature = "fft")]
    fn multiplier(shape: Shape, symbol: &[f64]) -> Result<Self, Error> {
        symbol
            .iter()
            .try_for_each(|&entry| Error::unless_finite("symbol entry", entry))?;
        let even = |mode: usize| symbol[mode].midpoint(symbol[shape.difference(0, mode)]);
        Ok(Self {
            len: symbol.len(),
            diagonals: Vec::new(),
            symbol: (0..symbol.len()).map(even).collect(),
            transform: Some(Transform::new(shape)),
        })
    }

    /// A multiplier's grid; no axes for a band.
    pub(crate) fn grid(&self) -> &[usize] {
        #[cfg(feature = "fft")]
        if let Some(transform) = &self.transform {
            return &transform.shape;
        }
        &[]
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn symbol(&self) -> &[f64] {
        &self.symbol
    }

    /// A bound on its eigenvalues.
    pub(crate) fn norm(&self) -> f64 {
        2.0 * self
            .diagonals
            .iter()
            .map(|diagonal| largest(diagonal))
            .sum::<f64>()
            + largest(&self.symbol)
    }

    /// Adds its numbers to `values`, and to `shape` their count and which of a band's are zero.
    pub(crate) fn hash(&self, values: &mut Fingerprint, shape: &mut Fingerprint) {
        for numbers in self.diagonals.iter().chain([&self.symbol]) {
            values.numbers(numbers);
            shape.word(numbers.len() as u64);
        }
        for &len in self.grid().iter().skip(1) {
            values.word(len as u64);
            shape.word(len as u64);
        }
        for &entry in self.diagonals.iter().flatten() {
            shape.bytes(&[u8::from(entry == 0.0)]);
        }
    }

    /// Becomes a copy of `other`, without allocating if that has the same shape.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.len = other.len;
        self.diagonals.clone_from(&other.diagonals);
        self.symbol.clone_from(&other.symbol);
        #[cfg(feature = "fft")]
        self.transform.clone_from(&other.transform);
    }

    /// Visits the entries of the diagonals, by row and column.
    pub(crate) fn entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for (k, diagonal) in self.diagonals.iter().enumerate() {
            for (i, &entry) in diagonal.iter().enumerate().filter(|x| *x.1 != 0.0) {
                visit(i, (i + k) % self.len, entry);
                if k > 0 {
                    visit((i + k) % self.len, i, entry);
                }
            }
        }
    }

    /// The numbers that [`Self::add_products`] works in.
    pub(crate) fn scratch(&self) -> usize {
        #[cfg(feature = "fft")]
        if let Some(transform) = &self.transform {
            return 2 * (self.len + transform.scratch_len());
        }
        0
    }

    /// Adds `factor`·A x to `out` for two x at once, which one complex transform can carry. The
    /// second `out` may be empty.
    pub(crate) fn add_products(
        &self,
        factor: f64,
        x: [&[f64]; 2],
        out: [&mut [f64]; 2],
        _scratch: &mut [f64],
    ) {
        #[cfg(feature = "fft")]
        if let Some(transform) = &self.transform {
            let scratch = bytemuck::cast_slice_mut(&mut _scratch[..self.scratch()]);
            let (values, scratch) = scratch.split_at_mut(self.len);
            for (at, value) in values.iter_mut().enumerate() {
                *value = crate::linalg::Complex::new(x[0][at], x[1][at]);
            }
            transform.forward(values, scratch);
            let share = factor / self.len as f64;
            values
                .iter_mut()
                .zip(&self.symbol)
                .for_each(|(x, symbol)| *x *= symbol * share);
            transform.inverse(values, scratch);
            out[0]
                .iter_mut()
                .zip(&*values)
                .for_each(|(out, x)| *out += x.re);
            out[1]
                .iter_mut()
                .zip(&*values)
                .for_each(|(out, x)| *out += x.im);
        }
        let add = |out: &mut [f64], entries: &[f64], x: &[f64]| {
            for (out, (entry, x)) in out.iter_mut().zip(entries.iter().zip(x)) {
                *out += factor * (entry * x);
            }
        };
        for (x, out) in x.into_iter().zip(out).filter(|(_, out)| !out.is_empty()) {
            for (k, diagonal) in self.diagonals.iter().enumerate() {
                let (inside, wrapped) = diagonal.split_at(self.len - k);
                add(out, inside, &x[k..]);
                if k > 0 {
                    add(&mut out[k..], inside, x);
                    add(&mut out[self.len - k..], wrapped, x);
                    add(out, wrapped, &x[self.len - k..]);
                }
            }
        }
    }

    /// A multiplier's A x, into a new vector; none for a band.
    pub(crate) fn multiplied(&self, x: &[f64]) -> Vec<f64> {
        let mut out = alloc::vec![0.0; self.symbol.len()];
        let mut scratch = alloc::vec![0.0; self.scratch()];
        self.add_products(1.0, [x, x], [&mut out, &mut []], &mut scratch);
        out
    }
}
