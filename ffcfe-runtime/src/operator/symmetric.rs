//! The operator that users build, and its products.

use alloc::vec::Vec;

#[cfg(feature = "fft")]
use super::Multiplier;
use crate::Error;
use crate::basics::Fingerprint;

/// A real symmetric n × n matrix A, for a term `quad(a, q)` = qᵀAq of a Hamiltonian.
///
/// The stepper treats it implicitly, in its own structure: a sweep costs O(n·width) for a band,
/// periodic or not, O(n log n) for a Fourier multiplier, and O(n²) for a dense matrix.
#[derive(Clone, Debug)]
pub struct Operator {
    len: usize,
    /// As [`Operator::banded`] takes them; none for a multiplier.
    diagonals: Vec<Vec<f64>>,
    #[cfg(feature = "fft")]
    pub(crate) multiplier: Option<Multiplier>,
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
            #[cfg(feature = "fft")]
            multiplier: None,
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
        symbol
            .iter()
            .try_for_each(|&entry| Error::unless_finite("symbol entry", entry))?;
        Ok(Self {
            len: symbol.len(),
            diagonals: Vec::new(),
            multiplier: Some(Multiplier::new(&symbol)),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn hash(&self, hash: &mut Fingerprint) {
        self.diagonals
            .iter()
            .for_each(|diagonal| hash.numbers(diagonal));
        #[cfg(feature = "fft")]
        self.multiplier
            .iter()
            .for_each(|multiplier| hash.numbers(&multiplier.symbol));
    }

    /// Adds to `hash` all but the values: the kind, the lengths, and which entries are zero.
    pub(crate) fn hash_shape(&self, hash: &mut Fingerprint) {
        hash.word(self.diagonals.len() as u64);
        for diagonal in &self.diagonals {
            hash.word(diagonal.len() as u64);
            diagonal
                .iter()
                .for_each(|&entry| hash.bytes(&[u8::from(entry == 0.0)]));
        }
    }

    /// Becomes a copy of `other`, without allocating if that has the same shape.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.len = other.len;
        self.diagonals.clone_from(&other.diagonals);
        #[cfg(feature = "fft")]
        match (&mut self.multiplier, &other.multiplier) {
            (Some(ours), Some(theirs)) => {
                ours.symbol.clone_from(&theirs.symbol);
                ours.transform = theirs.transform.clone();
            }
            (ours, theirs) => ours.clone_from(theirs),
        }
    }

    /// Visits the entries of the diagonals, by row and column.
    pub(crate) fn entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for (k, diagonal) in self.diagonals.iter().enumerate() {
            for (i, &entry) in diagonal
                .iter()
                .enumerate()
                .filter(|(_, entry)| **entry != 0.0)
            {
                visit(i, (i + k) % self.len, entry);
                if k > 0 {
                    visit((i + k) % self.len, i, entry);
                }
            }
        }
    }

    /// Adds `factor`·A x to `out`, for the part of A that the diagonals hold.
    pub(crate) fn add_band_product(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        let add = |out: &mut [f64], entries: &[f64], x: &[f64]| {
            for (out, (entry, x)) in out.iter_mut().zip(entries.iter().zip(x)) {
                *out += factor * (entry * x);
            }
        };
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

    /// A x, into a new vector.
    pub(crate) fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut out = alloc::vec![0.0; self.len];
        self.add_band_product(1.0, x, &mut out);
        #[cfg(feature = "fft")]
        if let Some(multiplier) = &self.multiplier {
            let mut buffer = multiplier.transform.buffer();
            multiplier
                .apply(x.iter().map(|&x| x.into()), &mut buffer)
                .iter()
                .zip(&mut out)
                .for_each(|(value, out)| *out = value.re);
        }
        out
    }

    /// xᵀA x, as terms to be summed.
    pub(crate) fn energy(&self, x: &[f64], mut add: impl FnMut(f64)) {
        self.entries(|row, column, entry| add(entry * x[row] * x[column]));
        if self.diagonals.is_empty() {
            self.product(x)
                .iter()
                .zip(x)
                .for_each(|(product, x)| add(product * x));
        }
    }
}
