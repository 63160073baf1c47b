//! Eigenvalues of a general matrix: balancing, Hessenberg form, then shifted QR.

use super::Complex;

/// Leaves the eigenvalues of the row-major n × n `matrix` on its diagonal. False if the iteration
/// fails, as it does on NaN.
pub fn triangularise(matrix: &mut [Complex], n: usize) -> bool {
    let mut a = Square { entries: matrix, n };
    a.balance();
    for column in 0..n.saturating_sub(2) {
        for row in (column + 1..n - 1).rev() {
            a.clear_below(row, column, 0..n);
        }
    }
    let norm = a
        .entries
        .iter()
        .fold(0.0, |norm: f64, entry| norm.max(entry.l1_norm()));
    let (mut end, mut tries) = (n, 0);
    while end > 1 {
        let negligible = |k: &usize| a.at(*k, k - 1).l1_norm() <= f64::EPSILON * norm;
        let start = (1..end).rev().find(negligible).unwrap_or(0);
        if start == end - 1 {
            (end, tries) = (end - 1, 0);
            continue;
        }
        tries += 1;
        if tries > 300 {
            return false;
        }
        a.chase(start, end, a.shift(end, tries));
    }
    true
}

struct Square<'a> {
    entries: &'a mut [Complex],
    n: usize,
}

impl Square<'_> {
    fn at(&self, row: usize, column: usize) -> Complex {
        self.entries[row * self.n + column]
    }

    /// Evens out rows and columns, which differ by ω² in an oscillator's Jacobian.
    fn balance(&mut self) {
        let n = self.n;
        for k in (0..n).cycle().take(4 * n) {
            let others = || (0..n).filter(move |&j| j != k);
            let row: f64 = others().map(|j| self.at(k, j).l1_norm()).sum();
            let column: f64 = others().map(|j| self.at(j, k).l1_norm()).sum();
            if (row / column).is_normal() {
                let factor = libm::scalbn(1.0, libm::ilogb(row / column) / 2);
                for j in others() {
                    self.entries[k * n + j] /= factor;
                    self.entries[j * n + k] *= factor;
                }
            }
        }
    }

    /// The trailing 2 × 2 block's eigenvalue nearer to the corner, disturbed now and then because
    /// symmetric spectra can cycle.
    fn shift(&self, end: usize, tries: u32) -> Complex {
        let (corner, below) = (self.at(end - 1, end - 1), self.at(end - 1, end - 2));
        if tries.is_multiple_of(10) {
            return corner + Complex::new(0.75, 0.4) * below.l1_norm();
        }
        let half = (self.at(end - 2, end - 2) - corner) / 2.0;
        let root = square_root(half * half + self.at(end - 2, end - 1) * below);
        let (plus, minus) = (half + root, half - root);
        corner
            + if plus.l1_norm() < minus.l1_norm() {
                plus
            } else {
                minus
            }
    }

    /// One implicit QR step on the block `start..end`.
    fn chase(&mut self, start: usize, end: usize, shift: Complex) {
        self.rotate(
            start,
            self.at(start, start) - shift,
            self.at(start + 1, start),
            start..end,
        );
        for row in start + 1..end - 1 {
            self.clear_below(row, row - 1, start..end);
        }
    }

    /// Rotates the entry below (`row`, `column`) away. It is then set to zero, since what rounding
    /// leaves there can outweigh the bulge that carries the next shift.
    fn clear_below(&mut self, row: usize, column: usize, block: core::ops::Range<usize>) {
        self.rotate(row, self.at(row, column), self.at(row + 1, column), block);
        self.entries[(row + 1) * self.n + column] = Complex::ZERO;
    }

    /// The similarity by the rotation of rows `k` and `k + 1` that sends (x, y) to (·, 0).
    fn rotate(&mut self, k: usize, x: Complex, y: Complex, block: core::ops::Range<usize>) {
        if y == Complex::ZERO {
            return;
        }
        let n = self.n;
        let size = x.l1_norm() + y.l1_norm();
        let (x, y) = (x / size, y / size);
        let length = libm::sqrt(x.norm_sqr() + y.norm_sqr());
        let (c, s) = (x / length, y / length);
        for j in block.clone() {
            let upper = self.at(k, j);
            let lower = self.at(k + 1, j);
            self.entries[k * n + j] = c.conj() * upper + s.conj() * lower;
            self.entries[(k + 1) * n + j] = c * lower - s * upper;
        }
        for j in block {
            let left = self.at(j, k);
            let right = self.at(j, k + 1);
            self.entries[j * n + k] = left * c + right * s;
            self.entries[j * n + k + 1] = right * c.conj() - left * s.conj();
        }
    }
}

/// Either root. The bits of `Complex::sqrt` depend on whether some crate enables `std` for it.
fn square_root(z: Complex) -> Complex {
    let larger = libm::sqrt(z.re.abs().midpoint(libm::hypot(z.re, z.im)));
    let smaller = if larger > 0.0 {
        z.im / (2.0 * larger)
    } else {
        0.0
    };
    if z.re >= 0.0 {
        Complex::new(larger, smaller)
    } else {
        Complex::new(smaller, larger)
    }
}
