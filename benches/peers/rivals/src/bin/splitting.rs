//! Serves every scheme with every flow that suits a problem.

use rivals::flows::{Ellipse, Linear};
use rivals::large::{Cluster, SineGordon};
use rivals::problems::*;
use rivals::protocol::{Request, Variant, serve};
use rivals::schemes::{self, Scheme};
use rivals::splitting::{run, run_orbits};

type Splitting = fn(&Scheme, &Request) -> Option<Vec<f64>>;

fn with_flow(problem: &'static str, flow: &str, run: Splitting) -> Vec<Variant> {
    let variant = |scheme: Scheme| Variant {
        problem,
        name: format!("{}, {flow} flow", scheme.name),
        run: Box::new(move |request| run(&scheme, request)),
    };
    schemes::all().map(variant).into()
}

fn kinetic<P: Newtonian<N>, const N: usize>(problem: &'static str) -> Vec<Variant> {
    with_flow(problem, "kinetic", run::<Linear<Kinetic<P>>, N>)
}

fn single<P: Newtonian<N> + Oscillatory<N>, const N: usize>(problem: &'static str) -> Vec<Variant> {
    let mut variants = with_flow(problem, "linear", run::<Linear<P>, N>);
    variants.extend(kinetic::<P, N>(problem));
    variants
}

/// For `N / M` orbits of `M` coordinates.
fn ensemble<P: Newtonian<M> + Oscillatory<M>, const M: usize, const N: usize>(
    problem: &'static str,
) -> Vec<Variant> {
    let mut variants = with_flow(problem, "linear", run_orbits::<Linear<Orbits<P, M>>, M, N>);
    variants.extend(with_flow(
        problem,
        "kinetic",
        run_orbits::<Linear<Orbits<Kinetic<P>, M>>, M, N>,
    ));
    variants
}

fn main() {
    let all = [
        single::<Duffing<7>, 1>("duffing"),
        single::<Duffing<100>, 1>("hard_duffing"),
        single::<Fpu<2, 50>, 4>("fpu50"),
        single::<Duffing<7>, 1>("long_duffing"),
        single::<Fpu<2, 200>, 4>("fpu200"),
        single::<Fpu<2, 1000>, 4>("fpu1000"),
        single::<Fpu<2, 10000>, 4>("fpu10000"),
        single::<Fpu<2, 100000>, 4>("fpu100000"),
        single::<Fpu<128, 1000>, 256>("stiffer_chain"),
        single::<Perturbed, 2>("circular"),
        with_flow("circular", "Kepler", run::<Ellipse, 2>),
        kinetic::<Kepler, 2>("kepler60"),
        kinetic::<Kepler, 2>("kepler99"),
        kinetic::<SolarSystem, 18>("solar"),
        kinetic::<Pleiades, 14>("pleiades"),
        single::<HenonHeiles, 2>("henon_heiles"),
        single::<Fpu<128, 50>, 256>("stiff_chain"),
        // Its linear flow would take two sine transforms a stage, and save few stages.
        kinetic::<Chain, 256>("uniform_chain"),
        kinetic::<Chain, 16384>("long_chain"),
        kinetic::<SineGordon<256>, 65536>("grid"),
        kinetic::<Cluster, 300>("cluster"),
        with_flow(
            "kepler_ensemble",
            "kinetic",
            run_orbits::<Linear<Orbits<Kinetic<Kepler>, 2>>, 2, 128>,
        ),
        ensemble::<Duffing<7>, 1, 64>("duffing_ensemble"),
        ensemble::<HenonHeiles, 2, 128>("henon_heiles_ensemble"),
    ];
    serve(&all.into_iter().flatten().collect::<Vec<_>>());
}
