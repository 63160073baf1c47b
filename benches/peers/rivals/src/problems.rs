//! The problems as q'' = F(q), written by hand for speed.

pub trait Newtonian<const N: usize> {
    fn force(q: &[f64; N]) -> [f64; N];

    /// The same as a first-order system.
    #[inline(always)]
    fn slope(y: &[f64], dy: &mut [f64]) {
        dy[..N].copy_from_slice(&y[N..2 * N]);
        dy[N..2 * N].copy_from_slice(&Self::force(y[..N].try_into().expect("N coordinates")));
    }
}

pub struct Duffing;

impl Newtonian<1> for Duffing {
    #[inline(always)]
    fn force(&[q]: &[f64; 1]) -> [f64; 1] {
        [(0.0098 * q).mul_add(q * q, -25.0049 * q)]
    }
}

pub struct Kepler;

impl Newtonian<2> for Kepler {
    #[inline(always)]
    fn force(&[x, y]: &[f64; 2]) -> [f64; 2] {
        let square = x.mul_add(x, y * y);
        let inverse = 1.0 / square;
        let pull = -square.sqrt() * (inverse * inverse * inverse.mul_add(0.002_001, 1.0));
        [pull * x, pull * y]
    }
}

pub struct HenonHeiles;

impl Newtonian<2> for HenonHeiles {
    #[inline(always)]
    fn force(&[x, y]: &[f64; 2]) -> [f64; 2] {
        [(-2.0 * x).mul_add(y, -x), y.mul_add(y, (-x).mul_add(x, -y))]
    }
}

/// `M` stiff springs between soft ones: the centres, then the elongations.
pub struct Fpu<const M: usize, const OMEGA: u32>;

impl<const M: usize, const OMEGA: u32, const N: usize> Newtonian<N> for Fpu<M, OMEGA> {
    #[inline(always)]
    fn force(q: &[f64; N]) -> [f64; N] {
        let (x, z) = q.split_at(M);
        let mut soft = [0.0; N];
        soft[0] = (x[0] - z[0]).powi(3);
        soft[M] = -(x[M - 1] + z[M - 1]).powi(3);
        for i in 1..M {
            soft[i] = ((x[i] - z[i]) - (x[i - 1] + z[i - 1])).powi(3);
        }
        let mut force = [0.0; N];
        for i in 0..M {
            force[i] = soft[i + 1] - soft[i];
            force[M + i] = z[i].mul_add(-f64::from(OMEGA * OMEGA), soft[i + 1] + soft[i]);
        }
        force
    }
}

/// Equal springs d²/2 + d⁴/4 between two walls.
pub struct Chain;

impl Newtonian<256> for Chain {
    #[inline(always)]
    fn force(q: &[f64; 256]) -> [f64; 256] {
        let tension = |d: f64| (d * d).mul_add(d, d);
        let mut springs = [0.0; 257];
        (springs[0], springs[256]) = (tension(q[0]), tension(-q[255]));
        for i in 1..256 {
            springs[i] = tension(q[i] - q[i - 1]);
        }
        std::array::from_fn(|i| springs[i + 1] - springs[i])
    }
}
