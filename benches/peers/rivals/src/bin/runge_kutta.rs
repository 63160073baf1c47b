//! Serves each crate's DOP853, and Verner's method.

use rivals::dop853::{with_differential_equations, with_ivp, with_ode_solvers};
use rivals::large::{Cluster, SineGordon};
use rivals::problems::*;
use rivals::protocol::{Request, Variant, serve};
use rivals::verner;

/// A state of `D` components. A request with more is an ensemble, whose orbits are taken in turn.
fn variant<const D: usize>(
    problem: &'static str,
    name: &str,
    run: fn(&Request) -> Option<Vec<f64>>,
) -> Variant {
    let each = move |request: &Request| {
        let orbits = request.y0.chunks(D).map(|y0| {
            run(&Request {
                y0: y0.to_vec(),
                ..*request
            })
        });
        Some(orbits.collect::<Option<Vec<_>>>()?.concat())
    };
    Variant {
        problem,
        name: name.into(),
        run: Box::new(each),
    }
}

/// For a problem of `N` coordinates, so `D` = 2`N` components. These keep their stages on the heap.
fn large<P: FirstOrder<N> + 'static, const N: usize, const D: usize>(
    problem: &'static str,
) -> Vec<Variant> {
    vec![
        variant::<D>(problem, "Verner 9", verner::run::<P, N, D>),
        variant::<D>(problem, "ivp", with_ivp::<P, N>),
    ]
}

fn variants<P: FirstOrder<N> + 'static, const N: usize, const D: usize>(
    problem: &'static str,
) -> Vec<Variant> {
    let mut variants = large::<P, N, D>(problem);
    variants.extend([
        variant::<D>(problem, "ode_solvers", with_ode_solvers::<P, N, D>),
        variant::<D>(
            problem,
            "differential-equations",
            with_differential_equations::<P, N, D>,
        ),
    ]);
    variants
}

fn main() {
    let all = [
        variants::<Duffing<7>, 1, 2>("duffing"),
        variants::<Fpu<2, 50>, 4, 8>("fpu50"),
        variants::<Duffing<7>, 1, 2>("long_duffing"),
        variants::<Fpu<2, 200>, 4, 8>("fpu200"),
        variants::<Fpu<2, 1000>, 4, 8>("fpu1000"),
        variants::<Fpu<2, 10000>, 4, 8>("fpu10000"),
        variants::<Fpu<128, 1000>, 256, 512>("stiffer_chain"),
        variants::<Perturbed, 2, 4>("circular"),
        variants::<Kepler, 2, 4>("kepler60"),
        variants::<Kepler, 2, 4>("kepler99"),
        variants::<SolarSystem, 18, 36>("solar"),
        variants::<Pleiades, 14, 28>("pleiades"),
        variants::<DoublePendulum, 2, 4>("pendulum"),
        variants::<Mirror, 3, 6>("mirror"),
        variants::<HenonHeiles, 2, 4>("henon_heiles"),
        variants::<Fpu<128, 50>, 256, 512>("stiff_chain"),
        variants::<Chain, 256, 512>("uniform_chain"),
        variants::<Duffing<100>, 1, 2>("hard_duffing"),
        variants::<Cluster, 300, 600>("cluster"),
        large::<Chain, 16384, 32768>("long_chain"),
        large::<SineGordon<256>, 65536, 131072>("grid"),
        variants::<Duffing<7>, 1, 2>("duffing_ensemble"),
        variants::<HenonHeiles, 2, 4>("henon_heiles_ensemble"),
        variants::<Kepler, 2, 4>("kepler_ensemble"),
    ];
    serve(&all.into_iter().flatten().collect::<Vec<_>>());
}
