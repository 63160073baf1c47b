//! The problems, written out for speed in each form that a solver takes.
//!
//! A force is handed over one component at a time, so that a splitting's stage is a single pass
//! over the state. The taker may move that coordinate at once, so it must not be read again.

use std::array::from_fn;
use std::marker::PhantomData;

/// Gives a coordinate by its index.
pub trait Coordinates: Fn(usize) -> f64 + Copy {}
impl<T: Fn(usize) -> f64 + Copy> Coordinates for T {}

/// y' = f(y), for `N` coordinates and then their momenta.
pub trait FirstOrder<const N: usize> {
    fn slope(y: &[f64], dy: &mut [f64]);
}

/// q'' = F(q).
pub trait Newtonian<const N: usize> {
    fn force(q: impl Coordinates, take: impl FnMut(usize, f64));
}

impl<P: Newtonian<N>, const N: usize> FirstOrder<N> for P {
    #[inline(always)]
    fn slope(y: &[f64], dy: &mut [f64]) {
        let (y, dy) = (&y[..2 * N], &mut dy[..2 * N]);
        dy[..N].copy_from_slice(&y[N..]);
        Self::force(|i| y[i], |i, force| dy[N + i] = force);
    }
}

/// q'' = −ω²q + R(q), where the first `FREE` coordinates have no linear force.
pub trait Oscillatory<const N: usize> {
    const FREE: usize;
    const OMEGA_SQUARED: f64;

    fn remainder(q: impl Coordinates, take: impl FnMut(usize, f64));
}

/// A problem with its whole force in the remainder, which leaves the kinetic energy to the flow.
pub struct Kinetic<P>(PhantomData<P>);

impl<P: Newtonian<N>, const N: usize> Oscillatory<N> for Kinetic<P> {
    const FREE: usize = N;
    const OMEGA_SQUARED: f64 = 0.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, take: impl FnMut(usize, f64)) {
        P::force(q, take);
    }
}

/// Orbits of a problem of `M` coordinates, side by side so that they fill the vector lanes: the
/// first coordinate of them all, then the second.
pub struct Orbits<P, const M: usize>(PhantomData<P>);

impl<P: Oscillatory<M>, const M: usize, const N: usize> Oscillatory<N> for Orbits<P, M> {
    const FREE: usize = P::FREE * N / M;
    const OMEGA_SQUARED: f64 = P::OMEGA_SQUARED;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        for orbit in 0..N / M {
            let index = |i| i * (N / M) + orbit;
            P::remainder(|i| q(index(i)), |i, force| take(index(i), force));
        }
    }
}

/// The force is 2k²q³ − (25 + k²)q, with k in hundredths.
pub struct Duffing<const K: u32>;

impl<const K: u32> Duffing<K> {
    const CUBIC: f64 = (2 * K * K) as f64 / 1e4;
}

impl<const K: u32> Newtonian<1> for Duffing<K> {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let q = q(0);
        take(
            0,
            (Self::CUBIC * q).mul_add(q * q, -Self::OMEGA_SQUARED * q),
        );
    }
}

impl<const K: u32> Oscillatory<1> for Duffing<K> {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = (250_000 + K * K) as f64 / 1e4;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let q = q(0);
        take(0, (Self::CUBIC * q) * (q * q));
    }
}

/// The force is −q (1/r³ + `PERTURBATION`/r⁵).
pub struct Perturbed;

impl Perturbed {
    pub const PERTURBATION: f64 = 0.002_001;

    /// The force over q.
    #[inline(always)]
    fn pull(x: f64, y: f64) -> f64 {
        let square = x.mul_add(x, y * y);
        let inverse = 1.0 / square;
        -square.sqrt() * (inverse * inverse * inverse.mul_add(Self::PERTURBATION, 1.0))
    }
}

impl Newtonian<2> for Perturbed {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        let pull = Self::pull(x, y);
        take(0, pull * x);
        take(1, pull * y);
    }
}

/// There is no linear part, but the orbit is a circle: the splitting is told the same ω as ffcfe.
impl Oscillatory<2> for Perturbed {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = 1.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        let pull = Self::pull(x, y);
        take(0, pull.mul_add(x, x));
        take(1, pull.mul_add(y, y));
    }
}

/// The force is −q/r³.
pub struct Kepler;

impl Newtonian<2> for Kepler {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        let pull = inverse_cube(x.mul_add(x, y * y));
        take(0, -x * pull);
        take(1, -y * pull);
    }
}

/// 1/r³ from r². The root and the quotient do not wait for each other.
#[inline(always)]
pub fn inverse_cube(square: f64) -> f64 {
    square.sqrt() * (1.0 / (square * square))
}

/// The accelerations of bodies with the `weights` Gm, whose coordinates are stored body by body.
#[inline(always)]
fn gravity<const N: usize, const AXES: usize>(
    weights: &[f64],
    q: [f64; N],
    mut take: impl FnMut(usize, f64),
) {
    let mut pulls = [0.0; N];
    for i in 0..N / AXES {
        for j in 0..i {
            let gap: [f64; AXES] = from_fn(|k| q[AXES * j + k] - q[AXES * i + k]);
            let power = inverse_cube(
                gap[1..]
                    .iter()
                    .fold(gap[0] * gap[0], |sum, x| x.mul_add(*x, sum)),
            );
            for (k, x) in gap.into_iter().enumerate() {
                pulls[AXES * i + k] = x.mul_add(weights[j] * power, pulls[AXES * i + k]);
                pulls[AXES * j + k] = x.mul_add(-weights[i] * power, pulls[AXES * j + k]);
            }
        }
    }
    (0..N).for_each(|i| take(i, pulls[i]));
}

pub struct SolarSystem;

impl Newtonian<18> for SolarSystem {
    #[inline(always)]
    fn force(q: impl Coordinates, take: impl FnMut(usize, f64)) {
        const MASSES: [f64; 6] = [
            1.00000597682,
            9.54786104043e-4,
            2.85583733151e-4,
            4.37273164546e-5,
            5.17759138449e-5,
            1.0 / 1.3e8,
        ];
        gravity::<18, 3>(
            &MASSES.map(|mass| 2.95912208286e-4 * mass),
            from_fn(q),
            take,
        );
    }
}

pub struct Pleiades;

impl Newtonian<14> for Pleiades {
    #[inline(always)]
    fn force(q: impl Coordinates, take: impl FnMut(usize, f64)) {
        gravity::<14, 2>(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], from_fn(q), take);
    }
}

pub struct DoublePendulum;

impl FirstOrder<2> for DoublePendulum {
    #[inline(always)]
    fn slope(y: &[f64], dy: &mut [f64]) {
        let [a, b, u, v] = from_fn(|i| y[i]);
        let ((sin_a, cos_a), (sin_b, cos_b)) = (a.sin_cos(), b.sin_cos());
        let sin = sin_a * cos_b - cos_a * sin_b;
        let cos = cos_a * cos_b + sin_a * sin_b;
        let inverse = 1.0 / sin.mul_add(sin, 1.0);
        let rates = [
            v.mul_add(-cos, u) * inverse,
            u.mul_add(-cos, 2.0 * v) * inverse,
        ];
        let torque = rates[0] * rates[1] * sin;
        dy.copy_from_slice(&[
            rates[0],
            rates[1],
            -19.62 * sin_a - torque,
            torque - 9.81 * sin_b,
        ]);
    }
}

pub struct Mirror;

impl FirstOrder<3> for Mirror {
    #[inline(always)]
    fn slope(state: &[f64], dy: &mut [f64]) {
        let [x, y, z, u, v, w] = from_fn(|i| state[i]);
        let k = (5000.0 * z).mul_add(z, 5000.0);
        let (a, b) = (k.mul_add(y, u), k.mul_add(-x, v));
        dy.copy_from_slice(&[a, b, w, k * b, -k * a, 10000.0 * z * b.mul_add(x, -a * y)]);
    }
}

pub struct HenonHeiles;

impl Newtonian<2> for HenonHeiles {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        take(0, (-2.0 * x).mul_add(y, -x));
        take(1, y.mul_add(y, (-x).mul_add(x, -y)));
    }
}

impl Oscillatory<2> for HenonHeiles {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = 1.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        take(0, -(x + x) * y);
        take(1, (y - x) * (y + x));
    }
}

/// `M` stiff springs between soft ones: the centres, then the elongations.
pub struct Fpu<const M: usize, const OMEGA: u32>;

impl<const M: usize, const OMEGA: u32, const N: usize> Newtonian<N> for Fpu<M, OMEGA> {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let stiffness = <Self as Oscillatory<N>>::OMEGA_SQUARED;
        <Self as Oscillatory<N>>::remainder(q, |i, soft| {
            take(
                i,
                if i < M {
                    soft
                } else {
                    q(i).mul_add(-stiffness, soft)
                },
            );
        });
    }
}

impl<const M: usize, const OMEGA: u32, const N: usize> Oscillatory<N> for Fpu<M, OMEGA> {
    const FREE: usize = M;
    const OMEGA_SQUARED: f64 = OMEGA as f64 * OMEGA as f64;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let left_end = |i| q(i) - q(M + i);
        let right_end = |i| q(i) + q(M + i);
        let mut left = left_end(0).powi(3);
        for i in 0..M - 1 {
            let right = (left_end(i + 1) - right_end(i)).powi(3);
            take(i, right - left);
            take(M + i, right + left);
            left = right;
        }
        let wall = -right_end(M - 1).powi(3);
        take(M - 1, wall - left);
        take(N - 1, wall + left);
    }
}

/// Equal springs d²/2 + d⁴/4 between two walls.
pub struct Chain;

impl<const N: usize> Newtonian<N> for Chain {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let tension = |d: f64| (d * d).mul_add(d, d);
        let mut left = tension(q(0));
        for i in 0..N - 1 {
            let right = tension(q(i + 1) - q(i));
            take(i, right - left);
            left = right;
        }
        take(N - 1, tension(-q(N - 1)) - left);
    }
}
