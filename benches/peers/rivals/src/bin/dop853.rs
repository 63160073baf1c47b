//! Serves each crate's DOP853.

use rivals::dop853::{with_differential_equations, with_ivp, with_ode_solvers};
use rivals::problems::*;
use rivals::protocol::{Run, Variant, serve};

/// For a problem of `N` coordinates, so `D` = 2`N` components.
fn variants<P: FirstOrder<N> + 'static, const N: usize, const D: usize>(
    problem: &'static str,
) -> [Variant; 3] {
    let variant = |name: &str, run: Run| Variant {
        problem,
        name: name.into(),
        run,
    };
    [
        variant("ivp", Box::new(with_ivp::<P, N>)),
        variant("ode_solvers", Box::new(with_ode_solvers::<P, N, D>)),
        variant(
            "differential-equations",
            Box::new(with_differential_equations::<P, N, D>),
        ),
    ]
}

fn main() {
    let all = [
        variants::<Duffing, 1, 2>("duffing"),
        variants::<Fpu<2, 50>, 4, 8>("fpu50"),
        variants::<Duffing, 1, 2>("long_duffing"),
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
    ];
    serve(&all.into_iter().flatten().collect::<Vec<_>>());
}
